"""The Holter summary of labelled beats. docs/summary.md states each key and its rule."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgtorch.errors import EcgtorchError
from ecgtorch.holter.result import LabelledBeats
from ecgtorch.holter.rhythm import LABELS, Episodes, Rhythm

__all__ = ["summarize"]

_ECTOPIC = ("S", "V")
_HOUR_S = 3600


def summarize(beats: LabelledBeats, *, pause: float = 2.0) -> dict[str, Any]:
    """Rates, counts, patterns and variability, ready for JSON. What is undefined is None.

    `pause` is the shortest interval between beats, in seconds, that counts as a pause.
    """
    if not 0 < pause < math.inf:
        raise EcgtorchError(f"pause must be a positive number of seconds, not {pause!r}")
    rhythm = Rhythm(beats)
    rates = rhythm.heart_rates()
    duration = float(beats.n_samples / beats.fs)
    unreadable = int(np.diff(beats.unreadable).sum()) / beats.fs
    counts = {label: int(np.count_nonzero(rhythm.is_label[label])) for label in LABELS}
    return {
        "sampling_rate": float(beats.fs),
        "duration_s": duration,
        "lead": beats.lead,
        "analysed_s": _rounded(duration - unreadable),
        "unreadable_s": _rounded(unreadable),
        "total_beats": len(beats),
        "beats": counts,
        "burden": {label: n / len(beats) if len(beats) else None for label, n in counts.items()},
        "heart_rate": _heart_rate(rhythm.intervals[rhythm.joined], *rates),
        "ectopy": {label: _ectopy(rhythm, label, counts[label]) for label in _ECTOPIC},
        "pauses": _pauses(rhythm, pause),
        "hrv": _variability(rhythm),
        "hourly": _hourly(rhythm, *rates, duration, pause),
        "unreadable_spans": [
            {"start_s": _rounded(start), "end_s": _rounded(end)}
            for start, end in (beats.unreadable / beats.fs).tolist()
        ],
    }


def _rounded(value: float) -> float:
    return round(float(value), 3)


def _heart_rate(intervals: NDArray, times: NDArray, rates: NDArray) -> dict[str, float | None]:
    result = dict.fromkeys(["min_bpm", "mean_bpm", "max_bpm", "min_at_s", "max_at_s"])
    mean = [_rounded(60 / intervals.mean())] if len(intervals) else []
    if mean:
        result["mean_bpm"] = mean[0]
    if len(rates):
        # Intervals at the ends weigh less in the running rates, which can leave the mean outside.
        result["min_bpm"] = min([_rounded(rates.min()), *mean])
        result["max_bpm"] = max([_rounded(rates.max()), *mean])
        result["min_at_s"] = _rounded(times[rates.argmin()])
        result["max_at_s"] = _rounded(times[rates.argmax()])
    return result


def _couplets_and_runs(rhythm: Rhythm, label: str) -> tuple[Episodes, Episodes]:
    repeats = rhythm.repeats(label)
    return repeats.where(repeats.beats == 2), repeats.where(repeats.beats > 2)


def _ectopy(rhythm: Rhythm, label: str, count: int) -> dict[str, Any]:
    couplets, runs = _couplets_and_runs(rhythm, label)
    rates = 60 * (runs.beats - 1) / rhythm.durations(runs)
    return {
        "singles": count - int(couplets.beats.sum() + runs.beats.sum()),
        "couplets": len(couplets),
        "runs": len(runs),
        "longest_run": _greatest(rhythm, runs, by=runs.beats),
        "fastest_run": _greatest(rhythm, runs, by=rates),
        **_alternations(rhythm, label, "bigeminy", period=2),
        **_alternations(rhythm, label, "trigeminy", period=3),
    }


def _alternations(rhythm: Rhythm, label: str, name: str, period: int) -> dict[str, Any]:
    episodes = rhythm.alternations(label, period)
    longest = _greatest(rhythm, episodes, by=episodes.beats)
    return {
        f"{name}_episodes": len(episodes),
        f"longest_{name}": longest and {**longest, "cycles": longest["beats"] // period},
    }


def _greatest(rhythm: Rhythm, episodes: Episodes, by: NDArray) -> dict[str, float] | None:
    if not len(episodes):
        return None
    index = by.argmax()
    beats, duration = int(episodes.beats[index]), rhythm.durations(episodes)[index]
    return {
        "start_s": _rounded(rhythm.times[episodes.first[index]]),
        "duration_s": _rounded(duration),
        "beats": beats,
        "rate_bpm": _rounded(60 * (beats - 1) / duration),
    }


def _pauses(rhythm: Rhythm, threshold: float) -> dict[str, Any]:
    pauses = rhythm.pauses(threshold)
    longest = None
    if len(pauses):
        index = pauses[rhythm.intervals[pauses].argmax()]
        longest = {
            "start_s": _rounded(rhythm.times[index]),
            "duration_s": _rounded(rhythm.intervals[index]),
        }
    return {"threshold_s": float(threshold), "count": len(pauses), "longest": longest}


def _variability(rhythm: Rhythm) -> dict[str, float | None]:
    is_nn = rhythm.between("N")
    nn = 1000 * rhythm.intervals[is_nn]
    changes = 1000 * np.diff(rhythm.intervals)[is_nn[:-1] & is_nn[1:]]
    return {
        "nn_intervals": len(nn),
        "mean_nn_ms": _rounded(nn.mean()) if len(nn) else None,
        "sdnn_ms": _rounded(nn.std(ddof=1)) if len(nn) > 1 else None,
        "rmssd_ms": _rounded(np.sqrt(np.mean(changes**2))) if len(changes) else None,
    }


def _hourly(
    rhythm: Rhythm, rate_times: NDArray, rates: NDArray, duration: float, pause: float
) -> list[dict[str, Any]]:
    edges = np.append(np.arange(0, duration, _HOUR_S), duration)
    analysed = np.diff(edges) - rhythm.unreadable_time(edges)
    first_beat = np.searchsorted(rhythm.times, edges)
    first_rate = np.searchsorted(rate_times, edges)

    def per_hour(beat_indices: NDArray) -> list[int]:
        return np.diff(np.searchsorted(beat_indices, first_beat)).tolist()

    pauses = per_hour(rhythm.pauses(pause))
    patterns = {
        label: [per_hour(episodes.first) for episodes in _couplets_and_runs(rhythm, label)]
        for label in _ECTOPIC
    }
    rows = []
    for hour, (first, stop) in enumerate(pairwise(first_beat.tolist())):
        here, rates_here = slice(first, stop), slice(first_rate[hour], first_rate[hour + 1])
        intervals = rhythm.intervals[here][rhythm.joined[here]]
        rows.append(
            {
                "start_s": float(edges[hour]),
                "analysed_s": _rounded(max(analysed[hour], 0.0)),
                "total_beats": stop - first,
                "beats": {
                    label: int(np.count_nonzero(rhythm.is_label[label][here])) for label in LABELS
                },
                "heart_rate": _heart_rate(intervals, rate_times[rates_here], rates[rates_here]),
                "ectopy": {
                    label: {"couplets": couplets[hour], "runs": runs[hour]}
                    for label, (couplets, runs) in patterns.items()
                },
                "pauses": pauses[hour],
            }
        )
    return rows
