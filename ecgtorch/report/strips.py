"""Which stretches of a recording the report shows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecgtorch.core.events import EVENT_KINDS, Episode
from ecgtorch.findings.intervals import Intervals
from ecgtorch.findings.wording import NAMES
from ecgtorch.report.rhythms import describe_onset

STRIP_S = 7.5
_WHOLE_UP_TO_S = 185.0
_SLIVER_S = 0.05
_LEAD_IN_S = 1.5
_BEFORE_ONSET_S, _MAX_ONSETS = 3.0, 30
_LEAST_CERTAIN, _CERTAIN_FROM = 4, 0.995


@dataclass(frozen=True)
class Highlight:
    """A stretch that a strip points out, in seconds."""

    title: str
    start: float
    stop: float


@dataclass(frozen=True)
class Strip:
    start: float
    highlights: tuple[Highlight, ...] = ()


def is_shown_whole(duration: float) -> bool:
    return duration <= _WHOLE_UP_TO_S


def choose_strips(intervals: Intervals, summary: dict[str, Any]) -> dict[str, list[Strip]]:
    """Strips under their headings. A short recording is shown whole, with its events marked."""
    duration = summary["duration_s"]
    notable, doubtful = list(_notable(intervals, summary)), list(_least_certain(intervals))
    if is_shown_whole(duration):
        onsets = [_onset(intervals, episode) for episode in intervals.beats.episodes]
        events = sorted(onsets + notable + doubtful[:2], key=lambda event: event.start)
        rows = [
            Strip(start, tuple(e for e in events if e.start < start + STRIP_S and e.stop >= start))
            for start in np.arange(0, duration - _SLIVER_S, STRIP_S).tolist()
        ]
        return {"The whole recording": rows}
    strips = dict(_onset_sections(intervals, duration))
    if len(intervals.beats) < 2:
        moments = np.linspace(0, duration - STRIP_S, 4)
        return strips | {"Samples of the signal": [Strip(float(start)) for start in moments]}
    sections = {"Notable events": [*_rates(summary), *notable], "Least certain beats": doubtful}
    return strips | {
        title: _strips_of(found, duration) for title, found in sections.items() if found
    }


def _onset(intervals: Intervals, episode: Episode) -> Highlight:
    time = episode.start / intervals.beats.fs
    return Highlight(describe_onset(intervals.beats, episode), time, time)


def _onset_sections(intervals: Intervals, duration: float) -> Iterator[tuple[str, list[Strip]]]:
    """For each rhythm, the start of its longest episodes, after a little of what came before."""
    for rhythm in EVENT_KINDS:
        episodes = [episode for episode in intervals.beats.episodes if episode.rhythm == rhythm]
        longest = sorted(episodes, key=lambda episode: episode.start - episode.stop)[:_MAX_ONSETS]
        title = (
            f"Onsets of {rhythm}, longest episode first" if longest[1:] else f"Onset of {rhythm}"
        )
        if len(longest) < len(episodes):
            title = f"Onsets of {rhythm}: the longest {len(longest)} of {len(episodes):,} episodes"
        if events := [_onset(intervals, episode) for episode in longest]:
            yield title, [_strip_from(e.start - _BEFORE_ONSET_S, [e], duration) for e in events]


def _strip_from(start: float, events: list[Highlight], duration: float) -> Strip:
    return Strip(max(0.0, min(start, duration - STRIP_S)), tuple(events))


def _strips_of(events: list[Highlight], duration: float) -> list[Strip]:
    """One strip for each stretch: the longest run is often the fastest too."""
    together: dict[tuple[float, float], list[Highlight]] = {}
    for event in events:
        together.setdefault((event.start, event.stop), []).append(event)
    strips = []
    for (start, stop), same in together.items():
        centred = (start + stop - STRIP_S) / 2
        wanted = centred if stop - start < STRIP_S - 1 else start - _LEAD_IN_S
        strips.append(_strip_from(wanted, same, duration))
    return strips


def _rates(summary: dict[str, Any]) -> Iterator[Highlight]:
    rate = summary["heart_rate"]
    for word, key in (("Lowest", "min"), ("Highest", "max")):
        if (time := rate[f"{key}_at_s"]) is not None:
            bpm = rate[f"{key}_bpm"]
            half = min(4 * 60 / bpm, STRIP_S / 2 - 0.6)
            yield Highlight(f"{word} heart rate: {bpm:.0f} bpm", time - half, time + half)


def _notable(intervals: Intervals, summary: dict[str, Any]) -> Iterator[Highlight]:
    def event(title: str, stretch: dict[str, float]) -> Highlight:
        return Highlight(title, stretch["start_s"], stretch["start_s"] + stretch["duration_s"])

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
            if stretch := ectopy[f"longest_{pattern}"]:
                yield event(f"Longest {name} {pattern}: {stretch['cycles']} cycles", stretch)
        yield from _examples(intervals, label)


def _examples(intervals: Intervals, label: str) -> Iterator[Highlight]:
    """The couplet and the single beat that the model is surest of."""
    times, confidence, name = intervals.times, intervals.beats.confidence, NAMES[label]
    repeats = intervals.repeats(label)
    couplets = repeats.first[repeats.beats == 2]
    if len(couplets):
        best = couplets[np.minimum(confidence[couplets], confidence[couplets + 1]).argmax()]
        yield Highlight(f"{name} couplet", times[best], times[best + 1])
    is_single, paired = intervals.is_label[label].copy(), np.flatnonzero(intervals.between(label))
    is_single[paired] = is_single[paired + 1] = False
    if len(singles := np.flatnonzero(is_single)):
        best = singles[confidence[singles].argmax()]
        yield Highlight(f"Single {name.lower()} beat", times[best], times[best])


def _least_certain(intervals: Intervals) -> Iterator[Highlight]:
    """The lowest confidences, far enough apart that each brings a new stretch of signal."""
    confidence = np.nan_to_num(intervals.beats.confidence, nan=1.0)
    for _ in range(_LEAST_CERTAIN):
        if confidence.min(initial=1) >= _CERTAIN_FROM:
            return
        index = confidence.argmin()
        time, label = intervals.times[index], intervals.beats.labels[index]
        yield Highlight(f"Least certain: {label} at {confidence[index]:.0%} confidence", time, time)
        confidence[slice(*np.searchsorted(intervals.times, [time - STRIP_S, time + STRIP_S]))] = 1
