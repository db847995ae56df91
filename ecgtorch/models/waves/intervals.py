"""Each beat's boundaries and intervals, and the rules by which an interval is withheld."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtorch.models.waves import edges
from ecgtorch.models.waves.medians import Neighbours
from ecgtorch.models.waves.network import RATE
from ecgtorch.models.waves.p_waves import conducted, find_p_waves, lone
from ecgtorch.models.waves.pieces import WaveTape

REASONS = (
    "",
    "the waves could not be made out",
    "atrial fibrillation",
    "no P wave was seen before most beats",
    "the P waves keep no steady distance from the beats",
    "the T wave is too flat",
    "the end of the T wave is unclear",
)
_GIVEN, UNSEEN, FIBRILLATION, _NO_P, _UNSTEADY, _FLAT_T, _UNCLEAR_T = range(len(REASONS))

_MS = 1000 / RATE
_SURE_P, _LEAST_P_SHARE = 0.6, 0.7
_MOST_PR_SCATTER = 15 / _MS
_LEAST_T_HEIGHT = 0.03  # of the QRS complex's
_MOST_T_BLUR, _MOST_QT_SCATTER = 35 / _MS, 25 / _MS
_LONGEST_RR = 3 * RATE  # a longer pause says nothing of the heart's rate
_P_ROOM = 0.3 * RATE  # before a beat; with less signal than this, a P wave may be out of sight
_T_POINTS = 12


class Delineation(NamedTuple):
    """A row for each beat of a tape, in its samples. NaN is absent or withheld."""

    boundaries: NDArray[np.float64]
    """`(beats, 5)`, as `BOUNDARIES`."""
    intervals: NDArray[np.float64]
    """`(beats, 4)`, as `INTERVALS`."""
    reasons: NDArray[np.int64]
    """`(beats, 4)`: which of `REASONS` withheld each interval."""
    lone_p_waves: NDArray[np.float64]
    """`(n, 2)` onsets and ends."""


def delineate_tape(tape: WaveTape, *, with_lone_p_waves: bool) -> Delineation:
    qrs_on, qrs_off = (edge.place for edge in edges.qrs_edges(tape))
    t_off, t_blur = edges.t_edge(tape, qrs_on, qrs_off)
    p_waves = find_p_waves(tape)
    taken = conducted(p_waves, tape.beats, qrs_on, qrs_off)
    p_on, p_off, p_confidence = (np.append(column, np.nan)[taken] for column in p_waves)
    in_fibrillation = tape.fibrillation[tape.beats.astype(np.int64)]
    pr, qt = qrs_on - p_on, t_off - qrs_on

    # One beat says little, so the rules look at the beats around it.
    seen = np.isfinite(qrs_on)
    whole = seen & ~tape.is_broken(tape.beats - _P_ROOM, tape.beats)
    sinus = Neighbours(tape.beats, tape.beats, tape.usual & whole & ~in_fibrillation, tape.pitch)
    pr_reasons = _first_reason(
        (in_fibrillation, FIBRILLATION),
        (sinus.share(p_confidence > _SURE_P) < _LEAST_P_SHARE, _NO_P),
        (sinus.scatter(pr) > _MOST_PR_SCATTER, _UNSTEADY),
        (np.isnan(pr) | tape.ventricular | (sinus.count < 2), UNSEEN),
    )
    qt_reasons = np.full(len(qt), UNSEEN)
    t_heights = _t_heights(tape, qrs_off, t_off)
    for kind in (tape.usual, ~tape.usual):
        alike = Neighbours(tape.beats[kind], tape.beats, kind & seen, tape.pitch)
        unclear = (alike.median(t_blur) > _MOST_T_BLUR) | (alike.scatter(qt) > _MOST_QT_SCATTER)
        qt_reasons[kind] = _first_reason(
            (alike.median(t_heights) < _LEAST_T_HEIGHT, _FLAT_T),
            (unclear | (t_blur[kind] > 2 * _MOST_T_BLUR), _UNCLEAR_T),
            (np.isnan(qt[kind]), UNSEEN),
        )

    qtc = qt / np.cbrt(_preceding_seconds(tape))
    intervals = np.stack([pr, qrs_off - qrs_on, qt, qtc], 1)
    reasons = np.stack([pr_reasons, np.zeros_like(pr_reasons), qt_reasons, qt_reasons], 1)
    reasons[(reasons == _GIVEN) & np.isnan(intervals)] = UNSEEN
    intervals[reasons != _GIVEN] = np.nan
    # What passes for a P wave in fibrillation is none, unless the network is sure of it.
    p_on[in_fibrillation & ~(p_confidence > _SURE_P)] = np.nan
    p_off = np.where(np.isnan(p_on), np.nan, np.fmin(p_off, qrs_on))
    is_lone = lone(tape, p_waves, taken) if with_lone_p_waves else np.zeros(len(p_waves.ends), bool)
    return Delineation(
        np.stack([p_on, p_off, qrs_on, qrs_off, t_off], 1),
        intervals,
        reasons,
        np.stack([p_waves.onsets, p_waves.ends], 1)[is_lone],
    )


def _first_reason(*rules: tuple[NDArray[np.bool_], int]) -> NDArray[np.int64]:
    return np.select([applies for applies, _ in rules], [reason for _, reason in rules], _GIVEN)


def _t_heights(tape: WaveTape, qrs_off: NDArray, t_off: NDArray) -> NDArray[np.float64]:
    """How far the T wave rises or falls in the lead that shows it best."""
    found = np.isfinite(t_off)
    # The first part is left out, in which the QRS complex still dies away.
    places = qrs_off[found, None] + (t_off - qrs_off)[found, None] * np.linspace(0.3, 1, _T_POINTS)
    heights = np.full(len(t_off), np.nan)
    heights[found] = np.ptp(tape.signal[:, places.astype(np.int64)], axis=2).max(0)
    return heights


def _preceding_seconds(tape: WaveTape) -> NDArray[np.float64]:
    """The time since the beat before. NaN if a beat may have been lost in between."""
    intervals = np.diff(tape.beats, prepend=0)
    known = ~tape.is_broken(tape.beats - intervals, tape.beats) & (intervals < _LONGEST_RR)
    rates = np.array([piece.source.rate for piece in tape.pieces])[tape.piece_at(tape.beats)]
    return np.where(known, intervals / rates, np.nan)
