"""Long stretches with no beat: each is a still heart, or else unreadable."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core import spans
from ecgtorch.core.spans import Spans
from ecgtorch.io import Recording
from ecgtorch.models.detectors.survey import Spells, Survey
from ecgtorch.models.sequence.stillness import STANDSTILL_S, T_WAVE_S, Stillness

_LONG, _PAUSE, _LONGEST_INTERVAL = 1.5, 2.0, 62.0  # seconds
_LONGER = 1.5  # than the intervals nearby
_AFTER, _BEFORE = 0.3, 0.15  # seconds after a beat, and before one, that belong to it
_NEARBY = np.arange(-4, 5)
_FEWEST_BEATS = 3  # that show what a beat looks like
_PLAINLY_QUIET, _T_WAVE, _PLAINLY_LOUD = 0.12, 0.3, 0.6  # of the slope of a QRS complex
_LULL_BLOCKS = 4  # that lie wholly in the shortest standstill
_NOTHING: Spans = np.empty((0, 2), np.int64)


class Gaps(NamedTuple):
    pulseless: Spans
    """Where no rhythm can be followed: all that is unreadable, and `still` away from its beats."""
    still: Spans = _NOTHING
    """A still heart, other than in a plain interval between two beats."""
    no_signal: Spans = _NOTHING
    """Quiet after a heartbeat, and unreadable: a still heart or a lost electrode."""

    @property
    def unreadable(self) -> Spans:
        return spans.outside(self.pulseless, spans.merge(self.still))


def judge(beats: NDArray, spells: Spells, survey: Survey, leads: Sequence[Recording]) -> Gaps:
    """Look at each long gap between beats, ventricular rhythms and the recording's ends."""
    fs = leads[0].fs
    gaps = _long_gaps(beats, spells.ventricular, leads[0])
    if len(gaps) == 0:
        return Gaps(spells.unreadable)
    at_beat = np.append(beats, -1)[np.searchsorted(beats, gaps)] == gaps
    seconds = (gaps[:, 1] - gaps[:, 0]) / fs
    is_clear = spans.overlap(spells.unreadable, *gaps.T) == 0
    is_interval = is_clear & at_beat.all(1) & (seconds <= _LONGEST_INTERVAL)

    # The survey settles most short gaps, so few are read again.
    is_short = seconds < STANDSTILL_S
    is_pause, is_open = np.zeros(len(gaps), bool), ~is_short
    rows = np.flatnonzero(is_short & (is_interval | is_clear & (seconds >= _PAUSE)))
    if len(rows) and len(beats):
        is_quiet, is_loud = _by_slopes(gaps[rows], beats, survey, fs)
        is_pause[rows] = is_interval[rows] & ~is_loud & (is_quiet | (seconds[rows] < _PAUSE))
        is_open[rows] = ~is_loud & ~is_pause[rows]

    still, no_signal = [_NOTHING], [_NOTHING]
    heartbeats = _heartbeats(beats, spells.ventricular, fs)
    for i in np.flatnonzero(is_open & (len(heartbeats) >= _FEWEST_BEATS)):
        place = np.searchsorted(heartbeats, gaps[i, 0], side="right")
        nearby = heartbeats[max(place - 5, 0) : place + 4]
        if not is_short[i] and not _has_lull(gaps[i], nearby, survey):
            continue
        seen = Stillness.of(leads, gaps[i], at_beat[i], nearby, survey.dead)
        if is_interval[i] and seen.is_quiet_throughout():
            is_pause[i] = True
        elif not (is_interval[i] and is_short[i]):
            sure, unsure = seen.stretches()
            still.append(sure)
            no_signal.append(unsure if at_beat[i, 0] or gaps[i, 0] > 0 else _NOTHING)

    doubtful = (gaps + at_beat * np.array([round(_AFTER * fs), -round(_BEFORE * fs)]))[~is_pause]
    doubtful = spans.outside(doubtful[doubtful[:, 0] < doubtful[:, 1]], spells.ventricular)
    doubtful = doubtful[doubtful[:, 1] - doubtful[:, 0] > (_LONG - _AFTER - _BEFORE) * fs - 2]
    pulseless = spans.merge(np.concatenate([spells.unreadable, doubtful]))
    silent = spans.merge(np.concatenate(no_signal))
    silent = spans.outside(silent, spans.outside(silent, pulseless))
    return Gaps(pulseless, np.concatenate(still), silent)


def _long_gaps(beats: NDArray, ventricular: Spans, recording: Recording) -> Spans:
    edges = np.concatenate([[0], beats, [recording.n_samples]])
    lengths = np.diff(edges)
    long = np.flatnonzero(lengths > _LONG * recording.fs)
    if len(long) == 0:
        return _NOTHING
    usual = np.sort(lengths.take(long[:, None] + _NEARBY, mode="clip"))[:, len(_NEARBY) // 2]
    long = long[(lengths[long] > _LONGER * usual) | (lengths[long] >= _PAUSE * recording.fs)]
    gaps = np.stack([edges[long], edges[long + 1]], 1)
    if len(ventricular) == 0:
        return gaps
    # One at a time, since `outside` would join two gaps that share a beat.
    is_cut = (spans.overlap(ventricular, *gaps.T) > 0) & (lengths[long] >= _PAUSE * recording.fs)
    pieces = [spans.outside(gap[None], ventricular) for gap in gaps[is_cut]]
    gaps = np.concatenate([gaps[~is_cut], *pieces])
    return gaps[np.argsort(gaps[:, 0])]


def _by_slopes(gaps: Spans, beats: NDArray, survey: Survey, fs: float) -> tuple[NDArray, NDArray]:
    """Which short gaps are plainly quiet in every lead, and which in none."""
    nearby = beats.take(np.searchsorted(beats, gaps[:, 1:]) + _NEARBY, mode="clip")
    at_beats = survey.steepness.take((nearby / survey.block).astype(int), 0, mode="clip")
    usual = np.sort(at_beats, 1)[:, len(_NEARBY) // 2 - 1]
    last = (gaps[:, 1:] - _BEFORE * fs) // survey.block - 1

    def steepest(after: float) -> NDArray:
        first = (gaps[:, :1] + after * fs) // survey.block + 1
        blocks = np.minimum(first + np.arange(STANDSTILL_S * fs / survey.block), last)
        return survey.steepness.take(blocks.astype(int), 0, mode="clip").max(1)

    is_quiet = (steepest(_BEFORE) < _T_WAVE * usual) & (steepest(T_WAVE_S) < _PLAINLY_QUIET * usual)
    return is_quiet.all(1), ~(steepest(_AFTER) < _PLAINLY_LOUD * usual).any(1)


def _has_lull(gap: NDArray, beats: NDArray, survey: Survey) -> bool:
    """Whether a long gap is gentle for long enough in some lead to be worth reading again."""
    at_beats = survey.slopes.take((beats / survey.block).astype(int), 0, mode="clip")
    usual = np.sort(at_beats, 0)[len(beats) // 2]
    first, last = (gap / survey.block).astype(int).tolist()
    lulls = spans.runs((survey.slopes[first:last] < _PLAINLY_LOUD * usual).any(1))
    return bool((lulls[:, 1] - lulls[:, 0] >= _LULL_BLOCKS).any())


def _heartbeats(beats: NDArray, ventricular: Spans, fs: float) -> NDArray:
    """The beats; or where there are next to none, a place in each second of VT/VF."""
    if len(beats) >= _FEWEST_BEATS:
        return beats
    places = [np.arange(start, stop, round(fs))[1:] for start, stop in ventricular]
    return np.unique(np.concatenate([beats, *places]))
