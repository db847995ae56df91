"""A delineator's boundaries and intervals against a reference's marks."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtorch.findings.waves import BOUNDARIES, P_ON, QRS_OFF, QRS_ON, T_OFF

TOLERANCE = 0.15
"""Seconds from the reference's, within which a boundary or a P wave is found."""

_INTERVALS = {"pr_ms": (P_ON, QRS_ON), "qrs_ms": (QRS_ON, QRS_OFF), "qt_ms": (QRS_ON, T_OFF)}

Table = Mapping[str, NDArray[np.float64]]
"""The columns of `STEM.waves.csv`."""


class Errors(NamedTuple):
    """One record's errors in ms, by column. NaN is what the reference has and the table lacks."""

    boundaries: dict[str, NDArray[np.float64]]
    intervals: dict[str, float]


class PWaveCounts(NamedTuple):
    """One record's P waves, against a reference that marks the peak of every one."""

    marked: int
    found: int
    false: int
    blocked: int
    """Marked P waves that no beat follows."""
    blocked_found: int
    """Those of them that have a row with no `sample`."""
    false_lone: int
    hours: float

    @property
    def error_rate(self) -> float:
        """Missed and false P waves, for each one that is marked."""
        return (self.marked - self.found + self.false) / self.marked


def boundary_errors(table: Table, reference: NDArray[np.float64]) -> Errors:
    """Compare a record's table with its marked beats.

    Args:
        table: The columns that `delineate` gives.
        reference: `(beats, 5)` seconds, in the order of `BOUNDARIES`; NaN where unmarked.

    Returns:
        The error of each marked boundary, and that of each interval's median over the marked
        beats. An interval that the table withholds on all of them is NaN.

    Example:
        >>> errors = boundary_errors(table, marks.boundaries)  # doctest: +SKIP
        >>> pooled([errors])["boundaries"]["t_off"]["mean_absolute_ms"]  # doctest: +SKIP
    """
    boundaries = {}
    for name, marked in zip(BOUNDARIES, reference.T, strict=True):
        marked = marked[np.isfinite(marked)]
        boundaries[name] = 1000 * (_at_nearest(table[name], table[name], marked) - marked)
    intervals = {}
    for name, (first, last) in _INTERVALS.items():
        marked = 1000 * (reference[:, last] - reference[:, first])
        known = np.isfinite(marked)
        measured = _at_nearest(table[name], table["qrs_on_s"], reference[known, QRS_ON])
        measured = measured[np.isfinite(measured)]
        if known.any():
            median = np.median(measured) if len(measured) else np.nan
            intervals[name] = float(median - np.median(marked[known]))
    return Errors(boundaries, intervals)


def pooled(records: Sequence[Errors]) -> dict[str, Any]:
    """Boundaries pooled over beats, and intervals over records, as `metrics.json` has them."""
    return {
        "records": len(records),
        "boundaries": {
            name.removesuffix("_s"): _statistics(
                np.concatenate([record.boundaries[name] for record in records])
            )
            for name in BOUNDARIES
        },
        "intervals": {
            name.removesuffix("_ms"): _statistics(
                np.array([record.intervals[name] for record in records if name in record.intervals])
            )
            for name in _INTERVALS
        },
    }


def p_wave_counts(table: Table, peaks: NDArray, beats: NDArray, seconds: float) -> PWaveCounts:
    """Compare a record's P waves with marked `peaks`. `beats` are the reference's, in seconds."""
    centres = (table["p_on_s"] + table["p_off_s"]) / 2
    lone, centres = centres[np.isnan(table["sample"])], centres[np.isfinite(centres)]
    following = np.append(beats, np.inf)[beats.searchsorted(peaks)]
    blocked = peaks[following > np.append(peaks[1:], np.inf)]

    def matched(times: NDArray, others: NDArray) -> int:
        return int(np.isfinite(_at_nearest(others, others, times)).sum())

    return PWaveCounts(
        len(peaks),
        matched(peaks, centres),
        len(centres) - matched(centres, peaks),
        len(blocked),
        matched(blocked, lone),
        len(lone) - matched(lone, peaks),
        seconds / 3600,
    )


def _at_nearest(values: NDArray, times: NDArray, wanted: NDArray) -> NDArray[np.float64]:
    """`values` at the nearest of `times` to each of `wanted`; NaN if none is near enough."""
    order = np.argsort(times)[: np.isfinite(times).sum()]
    times, values = np.r_[-np.inf, times[order], np.inf], np.r_[np.nan, values[order], np.nan]
    after = times.searchsorted(wanted)
    nearest = after - (wanted - times[after - 1] < times[after] - wanted)
    return np.where(np.abs(times[nearest] - wanted) <= TOLERANCE, values[nearest], np.nan)


def _statistics(errors: NDArray[np.float64]) -> dict[str, float | None]:
    found = errors[np.isfinite(errors)]
    return {
        "marked": len(errors),
        "found": len(found) / len(errors) if len(errors) else None,
        "mean_ms": float(found.mean()) if len(found) else None,
        "deviation_ms": float(found.std()) if len(found) else None,
        "mean_absolute_ms": float(np.abs(found).mean()) if len(found) else None,
    }
