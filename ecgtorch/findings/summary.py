"""The Holter summary of labelled beats. docs/reference/outputs.md has each key and its rule."""

from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core.events import EVENT_KINDS, PAUSE, Episode, Event, spans_of
from ecgtorch.core.labels import LABELS
from ecgtorch.core.spans import covers
from ecgtorch.findings.events import Thresholds, find_events
from ecgtorch.findings.intervals import Intervals, Stretches
from ecgtorch.findings.waves import INTERVALS, Waves

if TYPE_CHECKING:
    from ecgtorch.findings.beats import LabelledBeats

_ECTOPIC = ("S", "V")
_HOUR_S = 3600


def summarize(beats: "LabelledBeats", thresholds: Thresholds) -> dict[str, Any]:
    """Events, rates, patterns and variability, ready for JSON. What is undefined is None."""
    intervals = Intervals(beats)
    rates, events = intervals.heart_rates(), find_events(intervals, thresholds)
    pauses = [event for event in events if event.kind == PAUSE]
    duration = float(beats.n_samples / beats.fs)
    unreadable = int(np.diff(beats.unreadable).sum()) / beats.fs
    analysed = duration - unreadable
    counts = {label: int(np.count_nonzero(intervals.is_label[label])) for label in LABELS}
    repeats = {label: _couplets_and_runs(intervals, label) for label in _ECTOPIC}
    waves = beats.waves or Waves(withheld=dict.fromkeys(INTERVALS, "not measured"))
    by_user = 0 if beats.by_user is None else int(beats.by_user.sum())
    return {
        "sampling_rate": float(beats.fs),
        "duration_s": duration,
        "lead": beats.lead,
        "leads": list(beats.leads or [beats.lead]),
        "notes": list(beats.notes),
        "analysed_s": _rounded(analysed),
        "unreadable_s": _rounded(unreadable),
        "total_beats": len(beats),
        "review": {
            "corrections": beats.corrections,
            "user_labels": by_user,
            "model_labels": len(beats) - by_user,
        },
        "beats": counts,
        "burden": {label: n / len(beats) if len(beats) else None for label, n in counts.items()},
        "rhythms": {rhythm: _rhythm(intervals, rhythm, analysed) for rhythm in beats.rhythms},
        "heart_rate": _heart_rate(intervals.seconds[intervals.joined], *rates),
        "ectopy": {
            label: _ectopy(intervals, label, counts[label], *repeats[label]) for label in _ECTOPIC
        },
        "pauses": _pauses(pauses, thresholds.pause),
        "hrv": _variability(intervals),
        "waves": waves.intervals(),
        "waves_withheld": dict(waves.withheld),
        "hourly": _hourly(intervals, *rates, repeats, duration, pauses),
        "unreadable_spans": [
            {"start_s": _rounded(start), "end_s": _rounded(end)}
            for start, end in (beats.unreadable / beats.fs).tolist()
        ],
        "episodes": [_episode(episode, beats.fs) for episode in beats.episodes],
        "dismissed": [_episode(episode, beats.fs) for episode in beats.dismissed],
        "looked_for": list(beats.looked_for),
        "slow_bpm": float(thresholds.slow),
        "fast_bpm": float(thresholds.fast),
        "events": [dict(vars(event)) for event in events],
    }


def _episode(episode: Episode, fs: float) -> dict[str, Any]:
    return {
        "rhythm": episode.rhythm,
        "start_s": _rounded(episode.start / fs),
        "end_s": _rounded(episode.stop / fs),
        "confidence": _rounded(episode.confidence),
    }


def _rounded(value: float) -> float:
    return round(float(value), 3)


def _time_in_rhythm(seconds: float, analysed: float) -> dict[str, float | None]:
    seconds, analysed = _rounded(seconds), _rounded(analysed)
    return {"duration_s": seconds, "burden": min(seconds / analysed, 1.0) if analysed > 0 else None}


def _rhythm(intervals: Intervals, rhythm: str, analysed: float) -> dict[str, Any]:
    beats = intervals.beats
    spans = spans_of(beats.episodes, rhythm)
    seconds, inside = np.diff(spans) / beats.fs, covers(spans, beats.samples)
    return {
        "count": len(spans),
        **_time_in_rhythm(seconds.sum(), analysed),
        "longest_s": _rounded(seconds.max()) if len(spans) else None,
        "beats": {
            label: int(np.count_nonzero(intervals.is_label[label] & inside)) for label in LABELS
        },
    }


def _heart_rate(seconds: NDArray, times: NDArray, rates: NDArray) -> dict[str, float | None]:
    result = dict.fromkeys(["min_bpm", "mean_bpm", "max_bpm", "min_at_s", "max_at_s"])
    mean = [_rounded(60 / seconds.mean())] if len(seconds) else []
    if mean:
        result["mean_bpm"] = mean[0]
    if len(rates):
        # Intervals at the ends weigh less in the running rates, which can leave the mean outside.
        result["min_bpm"] = min([_rounded(rates.min()), *mean])
        result["max_bpm"] = max([_rounded(rates.max()), *mean])
        result["min_at_s"] = _rounded(times[rates.argmin()])
        result["max_at_s"] = _rounded(times[rates.argmax()])
    return result


def _couplets_and_runs(intervals: Intervals, label: str) -> tuple[Stretches, Stretches]:
    repeats = intervals.repeats(label)
    return repeats.where(repeats.beats == 2), repeats.where(repeats.beats > 2)


def _ectopy(
    intervals: Intervals, label: str, count: int, couplets: Stretches, runs: Stretches
) -> dict[str, Any]:
    rates = 60 * (runs.beats - 1) / intervals.durations(runs)
    return {
        "singles": count - int(couplets.beats.sum() + runs.beats.sum()),
        "couplets": len(couplets),
        "runs": len(runs),
        "longest_run": _greatest(intervals, runs, by=runs.beats),
        "fastest_run": _greatest(intervals, runs, by=rates),
        **_alternations(intervals, label, "bigeminy", period=2),
        **_alternations(intervals, label, "trigeminy", period=3),
    }


def _alternations(intervals: Intervals, label: str, name: str, period: int) -> dict[str, Any]:
    stretches = intervals.alternations(label, period)
    longest = _greatest(intervals, stretches, by=stretches.beats)
    return {
        f"{name}_episodes": len(stretches),
        f"longest_{name}": longest and {**longest, "cycles": longest["beats"] // period},
    }


def _greatest(intervals: Intervals, stretches: Stretches, by: NDArray) -> dict[str, float] | None:
    if not len(stretches):
        return None
    index = by.argmax()
    beats, duration = int(stretches.beats[index]), intervals.durations(stretches)[index]
    return {
        "start_s": _rounded(intervals.times[stretches.first[index]]),
        "duration_s": _rounded(duration),
        "beats": beats,
        "rate_bpm": _rounded(60 * (beats - 1) / duration),
    }


def _pauses(pauses: list[Event], threshold: float) -> dict[str, Any]:
    longest = None
    if pauses:
        pause = max(pauses, key=lambda pause: pause.duration_s)
        longest = {"start_s": pause.start_s, "duration_s": _rounded(pause.duration_s)}
    return {"threshold_s": float(threshold), "count": len(pauses), "longest": longest}


def _variability(intervals: Intervals) -> dict[str, Any]:
    beats = intervals.beats
    spoiling = [name for name, kind in EVENT_KINDS.items() if kind.spoils_variability]
    is_nn = intervals.between("N") & ~intervals.touching(*spoiling)
    nn = 1000 * intervals.seconds[is_nn]
    changes = 1000 * np.diff(intervals.seconds)[is_nn[:-1] & is_nn[1:]]
    return {
        "nn_intervals": len(nn),
        "mean_nn_ms": _rounded(nn.mean()) if len(nn) else None,
        "sdnn_ms": _rounded(nn.std(ddof=1)) if len(nn) > 1 else None,
        "rmssd_ms": _rounded(np.sqrt(np.mean(changes**2))) if len(changes) else None,
        "excluded_rhythms": [name for name in beats.rhythms if name in spoiling],
        "excluded_s": _rounded(np.diff(spans_of(beats.episodes, *spoiling)).sum() / beats.fs),
    }


def _hourly(
    intervals: Intervals,
    rate_times: NDArray,
    rates: NDArray,
    repeats: dict[str, tuple[Stretches, Stretches]],
    duration: float,
    pauses: list[Event],
) -> list[dict[str, Any]]:
    edges = np.append(np.arange(0, duration, _HOUR_S), duration)
    analysed = np.diff(edges) - intervals.unreadable_time(edges)
    first_beat = np.searchsorted(intervals.times, edges)
    first_rate = np.searchsorted(rate_times, edges)

    def per_hour(beat_indices: NDArray) -> list[int]:
        return np.diff(np.searchsorted(beat_indices, first_beat)).tolist()

    n_pauses = np.diff(np.searchsorted([pause.start_s for pause in pauses], edges)).tolist()
    patterns = {label: [per_hour(found.first) for found in repeats[label]] for label in _ECTOPIC}
    in_rhythm = {name: intervals.rhythm_time(name, edges) for name in intervals.beats.rhythms}
    rows = []
    for hour, (first, stop) in enumerate(pairwise(first_beat.tolist())):
        here, rates_here = slice(first, stop), slice(first_rate[hour], first_rate[hour + 1])
        seconds = intervals.seconds[here][intervals.joined[here]]
        rows.append(
            {
                "start_s": float(edges[hour]),
                "analysed_s": _rounded(max(analysed[hour], 0.0)),
                "total_beats": stop - first,
                "beats": {
                    label: int(np.count_nonzero(intervals.is_label[label][here]))
                    for label in LABELS
                },
                "heart_rate": _heart_rate(seconds, rate_times[rates_here], rates[rates_here]),
                "ectopy": {
                    label: {"couplets": couplets[hour], "runs": runs[hour]}
                    for label, (couplets, runs) in patterns.items()
                },
                "pauses": n_pauses[hour],
                "rhythms": {
                    name: _time_in_rhythm(time[hour], analysed[hour])
                    for name, time in in_rhythm.items()
                },
            }
        )
    return rows
