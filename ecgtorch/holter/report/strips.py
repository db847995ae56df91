"""Which stretches of a recording the report shows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecgtorch.holter.report.wording import NAMES
from ecgtorch.holter.rhythm import Rhythm

__all__ = ["STRIP_S", "Event", "Strip", "choose_strips", "is_shown_whole"]

STRIP_S = 7.5
_WHOLE_UP_TO_S = 185.0
_SLIVER_S = 0.05
_LEAD_IN_S = 1.5
_LEAST_CERTAIN, _CERTAIN_FROM = 4, 0.995


@dataclass(frozen=True)
class Event:
    title: str
    start: float
    stop: float


@dataclass(frozen=True)
class Strip:
    start: float
    events: tuple[Event, ...] = ()


def is_shown_whole(duration: float) -> bool:
    return duration <= _WHOLE_UP_TO_S


def choose_strips(rhythm: Rhythm, summary: dict[str, Any]) -> dict[str, list[Strip]]:
    """Strips under their headings. A short recording is shown whole, with its events marked."""
    duration = summary["duration_s"]
    notable, doubtful = list(_notable(rhythm, summary)), list(_least_certain(rhythm))
    if is_shown_whole(duration):
        events = sorted(notable + doubtful[:2], key=lambda event: event.start)
        rows = [
            Strip(start, tuple(e for e in events if e.start < start + STRIP_S and e.stop >= start))
            for start in np.arange(0, duration - _SLIVER_S, STRIP_S).tolist()
        ]
        return {"The whole recording": rows}
    if len(rhythm.beats) < 2:
        moments = np.linspace(0, duration - STRIP_S, 4)
        return {"Samples of the signal": [Strip(float(start)) for start in moments]}
    sections = {"Notable events": [*_rates(summary), *notable], "Least certain beats": doubtful}
    return {title: _strips_of(events, duration) for title, events in sections.items() if events}


def _strips_of(events: list[Event], duration: float) -> list[Strip]:
    """One strip for each stretch: the longest run is often the fastest too."""
    together: dict[tuple[float, float], list[Event]] = {}
    for event in events:
        together.setdefault((event.start, event.stop), []).append(event)
    strips = []
    for (start, stop), same in together.items():
        centred = (start + stop - STRIP_S) / 2
        wanted = centred if stop - start < STRIP_S - 1 else start - _LEAD_IN_S
        strips.append(Strip(max(0.0, min(wanted, duration - STRIP_S)), tuple(same)))
    return strips


def _rates(summary: dict[str, Any]) -> Iterator[Event]:
    rate = summary["heart_rate"]
    for word, key in (("Lowest", "min"), ("Highest", "max")):
        if (time := rate[f"{key}_at_s"]) is not None:
            bpm = rate[f"{key}_bpm"]
            half = min(4 * 60 / bpm, STRIP_S / 2 - 0.6)
            yield Event(f"{word} heart rate: {bpm:.0f} bpm", time - half, time + half)


def _notable(rhythm: Rhythm, summary: dict[str, Any]) -> Iterator[Event]:
    def event(title: str, episode: dict[str, float]) -> Event:
        return Event(title, episode["start_s"], episode["start_s"] + episode["duration_s"])

    if pause := summary["pauses"]["longest"]:
        yield event(f"Longest pause: {pause['duration_s']:.2f} s", pause)
    for label in ("V", "S"):
        ectopy, name = summary["ectopy"][label], NAMES[label].lower()
        longest, fastest = ectopy["longest_run"], ectopy["fastest_run"]
        runs = {"Longest": longest, "Fastest": fastest}
        if longest == fastest:
            runs = {"Longest and fastest" if ectopy["runs"] > 1 else "One": longest}
        for word, run in runs.items():
            if run:
                size = f"{run['beats']} beats at {run['rate_bpm']:.0f} bpm"
                yield event(f"{word} {name} run: {size}", run)
        for pattern in ("bigeminy", "trigeminy"):
            if episode := ectopy[f"longest_{pattern}"]:
                yield event(f"Longest {name} {pattern}: {episode['cycles']} cycles", episode)
        yield from _examples(rhythm, label)


def _examples(rhythm: Rhythm, label: str) -> Iterator[Event]:
    """The couplet and the single beat that the model is surest of."""
    times, confidence, name = rhythm.times, rhythm.beats.confidence, NAMES[label]
    repeats = rhythm.repeats(label)
    couplets = repeats.first[repeats.beats == 2]
    if len(couplets):
        best = couplets[np.minimum(confidence[couplets], confidence[couplets + 1]).argmax()]
        yield Event(f"{name} couplet", times[best], times[best + 1])
    is_single, paired = rhythm.is_label[label].copy(), np.flatnonzero(rhythm.between(label))
    is_single[paired] = is_single[paired + 1] = False
    if len(singles := np.flatnonzero(is_single)):
        best = singles[confidence[singles].argmax()]
        yield Event(f"Single {name.lower()} beat", times[best], times[best])


def _least_certain(rhythm: Rhythm) -> Iterator[Event]:
    """The lowest confidences, far enough apart that each brings a new stretch of signal."""
    confidence = np.nan_to_num(rhythm.beats.confidence, nan=1.0)
    for _ in range(_LEAST_CERTAIN):
        if confidence.min(initial=1) >= _CERTAIN_FROM:
            return
        index = confidence.argmin()
        time, label = rhythm.times[index], rhythm.beats.labels[index]
        yield Event(f"Least certain: {label} at {confidence[index]:.0%} confidence", time, time)
        confidence[slice(*np.searchsorted(rhythm.times, [time - STRIP_S, time + STRIP_S]))] = 1
