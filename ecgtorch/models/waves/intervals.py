"""Each beat's boundaries and intervals, and the rules by which an interval is withheld.

One beat says little, so the rules look at the beats around it.
"""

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
    "too many beats show no clear P wave",
    "the P waves keep no steady distance from the beats",
    "the T wave is too flat",
    "the T wave is too noisy",
    "the end of the T wave is unclear",
    "the sampling rate is too low",
)
GIVEN, UNSEEN, FIBRILLATION, _NO_P, _UNSTEADY, _FLAT_T, _NOISY_T, _UNCLEAR_T, _COARSE = range(
    len(REASONS)
)

_LOWEST_FS = 80  # Hz: below it the filter's band is not all there, and a QRS complex reads wide
_MS = 1000 / RATE
_SEEN_P, _SURE_P = 0.45, 0.8  # probabilities
_LEAST_P_SHARE, _LEAST_P_SHARE_IF_IRREGULAR = 0.6, 0.7
_IRREGULAR = 0.08  # the usual change from one interval to the next, as a share of it
_MOST_PR_SCATTER, _NEAR_USUAL_PR = 15 / _MS, 40 / _MS
_MOST_PR_SPREAD = 0.1  # of a long PR, which varies more
_P_ROOM = 0.3 * RATE  # before a beat; with less signal than this, a P wave may be out of sight
_MOST_QRS_BLUR = 32 / _MS  # of both its ends together
_LEAST_T_HEIGHT = 0.025  # of the QRS complex's
_MOST_T_NOISE = 0.3  # of its height; noise alone gives about 0.45
_MOST_T_BLUR, _MOST_QT_SCATTER = 35 / _MS, 25 / _MS
_T_POINTS = 12
_LONGEST_RR = 3 * RATE  # a longer pause says nothing of the heart's rate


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
    (qrs_on, onset_blur), (qrs_off, end_blur) = edges.qrs_edges(tape)
    t_off = edges.t_edge(tape, qrs_on, qrs_off)
    p_waves = find_p_waves(tape)
    taken = conducted(p_waves, tape.beats, qrs_on, qrs_off)
    p_on, p_off, confidence = (np.append(column, np.nan)[taken] for column in p_waves)
    rr = _preceding_seconds(tape)
    pr, qt = qrs_on - p_on, t_off.place - qrs_on
    has_p, pr_reasons = _judge_pr(tape, qrs_on, pr, confidence, rr)
    qt_reasons = _judge_qt(tape, qrs_off, t_off, qt)

    intervals = np.stack([pr, qrs_off - qrs_on, qt, qt / np.cbrt(rr)], 1)
    reasons = np.stack([pr_reasons, np.full(len(pr), GIVEN), qt_reasons, qt_reasons], 1)
    around = Neighbours(tape.beats, np.isfinite(qrs_on), tape.pitch)
    # Every interval starts or ends at the QRS complex.
    reasons[~(around.median(onset_blur + end_blur) < _MOST_QRS_BLUR)] = UNSEEN
    reasons[(reasons == GIVEN) & np.isnan(intervals)] = UNSEEN
    is_coarse = np.array([piece.source.recording.fs < _LOWEST_FS for piece in tape.pieces])
    reasons[is_coarse[tape.piece_at(tape.beats)]] = _COARSE
    intervals[reasons != GIVEN] = np.nan
    p_on, p_off = np.where(has_p, [p_on, np.fmin(p_off, qrs_on)], np.nan)
    is_lone = lone(tape, p_waves, taken) if with_lone_p_waves else np.zeros(len(p_waves.ends), bool)
    return Delineation(
        np.stack([p_on, p_off, qrs_on, qrs_off, t_off.place], 1),
        intervals,
        reasons,
        np.stack([p_waves.onsets, p_waves.ends], 1)[is_lone],
    )


def _judge_pr(
    tape: WaveTape, qrs_on: NDArray, pr: NDArray, confidence: NDArray, rr: NDArray
) -> tuple[NDArray[np.bool_], NDArray[np.int64]]:
    """Which beats have a P wave, and why their PR is withheld."""
    in_fibrillation = tape.fibrillation[tape.beats.astype(np.int64)]
    in_sight = np.isfinite(qrs_on) & ~tape.is_broken(tape.beats - _P_ROOM, tape.beats)
    sinus = Neighbours(tape.beats, tape.usual & in_sight & ~in_fibrillation, tape.pitch)
    usual_pr = sinus.median(pr)
    unsteady = ~(sinus.scatter(pr) <= np.maximum(_MOST_PR_SCATTER, _MOST_PR_SPREAD * usual_pr))
    # An irregular rhythm may be fibrillation that no episode marks, so it needs more proof.
    irregular = sinus.median(np.abs(np.diff(rr, prepend=np.nan)) / rr) > _IRREGULAR
    too_few = np.where(
        irregular,
        sinus.share(confidence > _SURE_P) < _LEAST_P_SHARE_IF_IRREGULAR,
        sinus.share(confidence > _SEEN_P) < _LEAST_P_SHARE,
    )
    # A faint P wave counts only where the beats around it have theirs.
    expected = sinus.share(np.isfinite(pr)) >= _LEAST_P_SHARE
    expected &= ~unsteady & (np.abs(pr - usual_pr) < _NEAR_USUAL_PR) & ~tape.ventricular
    has_p = np.where(in_fibrillation, confidence > _SURE_P, (confidence > _SEEN_P) | expected)
    return has_p, _first_reason(
        (in_fibrillation, FIBRILLATION),
        (too_few, _NO_P),
        (unsteady, _UNSTEADY),
        (~has_p | tape.ventricular | (sinus.count < 2), UNSEEN),
    )


def _judge_qt(tape: WaveTape, qrs_off: NDArray, t_off: edges.Edge, qt: NDArray) -> NDArray:
    """Why each beat's QT is withheld. Usual beats are compared with usual ones alone."""
    reasons = np.empty(len(qt), np.int64)
    heights, noise = np.full((2, len(qt)), np.nan)
    for kind in (tape.usual, ~tape.usual):
        found = kind & np.isfinite(t_off.place)
        heights[found], noise[found] = _t_quality(tape, qrs_off[found], t_off.place[found])
        alike = Neighbours(tape.beats, kind & np.isfinite(qrs_off), tape.pitch, wanted=kind)
        unclear = (alike.median(t_off.blur) > _MOST_T_BLUR) | (alike.scatter(qt) > _MOST_QT_SCATTER)
        reasons[kind] = _first_reason(
            (alike.median(heights) < _LEAST_T_HEIGHT, _FLAT_T),
            (alike.median(noise) > _MOST_T_NOISE, _NOISY_T),
            (unclear | (t_off.blur[kind] > 2 * _MOST_T_BLUR), _UNCLEAR_T),
        )
    return reasons


def _first_reason(*rules: tuple[NDArray[np.bool_], int]) -> NDArray[np.int64]:
    return np.select([applies for applies, _ in rules], [reason for _, reason in rules], GIVEN)


def _t_quality(tape: WaveTape, starts: NDArray, ends: NDArray) -> tuple[NDArray, NDArray]:
    """In the best lead, how far each T wave stands out from a straight line, and how much it
    differs from the one before, as a share of that."""
    # The first part is left out, in which the QRS complex still dies away.
    places = starts[:, None] + (ends - starts)[:, None] * np.linspace(0.3, 1, _T_POINTS)
    shapes = tape.signal[:, places.astype(np.int64)]
    shapes -= np.linspace(shapes[..., 0], shapes[..., _T_POINTS - 1], _T_POINTS, axis=2)
    heights, changes = np.ptp(shapes, axis=2), (shapes - np.roll(shapes, 1, axis=1)).std(2)
    noise = np.where(heights > 0, changes / heights.clip(min=1e-9), np.inf).min(0)
    first_of_piece = np.diff(tape.piece_at(starts), prepend=-1) > 0
    return heights.max(0), np.where(first_of_piece, np.nan, noise)


def _preceding_seconds(tape: WaveTape) -> NDArray[np.float64]:
    """The time since the beat before. NaN if a beat may have been lost in between."""
    intervals = np.diff(tape.beats, prepend=0)
    known = ~tape.is_broken(tape.beats - intervals, tape.beats) & (intervals < _LONGEST_RR)
    rates = np.array([piece.source.rate for piece in tape.pieces])[tape.piece_at(tape.beats)]
    return np.where(known, intervals / rates, np.nan)
