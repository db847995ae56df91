"""Which beats are paced: by their spikes, by the model's Q, and by the pacemaker's steady rate."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core import spans
from ecgtorch.core.events import PACED, VT_VF, spans_of
from ecgtorch.core.spans import Spans
from ecgtorch.findings.beats import LabelledBeats

_VENTRICULAR_LAG_S, _ATRIAL_LAG_S = 0.17, 0.38  # from a spike to its beat, at most
_SAME_LAG_S = 0.04
_AV_DELAYS_S = 0.08, 0.33
_FEWEST = 3
_PERIODS_S = 0.33, 1.6
_STEADY = 0.06  # of the period; a tape's speed wanders that much
_MOST_ECTOPIC, _MOST_UNMARKED = 2, 12  # beats in a row, within a paced stretch


def without_atrial_spikes(beats: LabelledBeats, spikes: Spans) -> LabelledBeats:
    """Less the beats that a paced beat follows after a pacemaker's AV delay, time and again.

    Each is an atrial spike too blunt to be found: a pacemaker does not fire just after a beat.
    """
    if not len(spikes):
        return beats
    lags = _lags(beats, spikes)[1:]
    delays = np.diff(beats.times) - lags
    is_spike = (lags < _VENTRICULAR_LAG_S) & (delays > _AV_DELAYS_S[0]) & (delays < _AV_DELAYS_S[1])
    is_spike &= _lags(beats, spikes)[:-1] > _VENTRICULAR_LAG_S
    if is_spike.sum() < _FEWEST:
        return beats
    is_spike &= np.abs(delays - np.median(delays[is_spike])) < _SAME_LAG_S
    return beats.take(~np.append(is_spike, False))


def with_pacing(beats: LabelledBeats, spikes: Spans) -> LabelledBeats:
    """With the sign of pacing, and with Q for the paced beats that were taken for V."""
    is_q = beats.labels == "Q"
    if not len(spikes) and is_q.sum() < _FEWEST:
        return replace(beats, signs=beats.signs | {PACED: np.empty((0, 2), np.int64)})
    lags = _lags(beats, spikes)
    has_spike = _twice_alike(np.where(lags < _ATRIAL_LAG_S, lags, np.nan), _SAME_LAG_S)
    is_marked = (has_spike | is_q) & ~spans.covers(spans_of(beats.episodes, VT_VF), beats.samples)
    seconds = np.diff(beats.times, prepend=np.nan)
    is_in_step = _in_step_between(is_marked, seconds)
    stretches = spans.merge(spans.runs(is_marked | is_in_step), within=_MOST_ECTOPIC)
    # The model also says Q of what it cannot read, but noise keeps no steady rate.
    is_period = is_marked & (seconds > _PERIODS_S[0]) & (seconds < _PERIODS_S[1])
    is_steady = _twice_alike(np.log(np.where(is_period, seconds, np.nan)), _STEADY)
    so_far = np.append(0, np.cumsum(is_marked & (has_spike | is_steady)))
    stretches = stretches[np.diff(so_far[stretches])[:, 0] >= _FEWEST]

    is_paced = spans.covers(stretches, np.arange(len(beats)))
    is_paced &= (is_in_step & _among(is_q)) | (has_spike & (lags < _VENTRICULAR_LAG_S))
    labels = beats.labels
    if "Q" in beats.possible_labels and beats.model_labels is None:
        labels = np.where(is_paced & (labels == "V"), "Q", labels)
    paced = beats.samples[stretches - (0, 1)] + (0, 1)
    return replace(beats, labels=labels, signs=beats.signs | {PACED: paced})


def _lags(beats: LabelledBeats, spikes: Spans) -> NDArray[np.float64]:
    """The seconds to each beat from the start of the last spike. Infinite before the first."""
    starts = np.append(-np.inf, spikes[:, 0])
    return (beats.samples - starts[starts.searchsorted(beats.samples, "right") - 1]) / beats.fs


def _twice_alike(values: NDArray[np.float64], slack: float) -> NDArray[np.bool_]:
    """Which values are like the one before or the one after. NaN is like none."""
    is_alike = np.abs(np.diff(values, prepend=np.nan, append=np.nan)) < slack
    return is_alike[:-1] | is_alike[1:]


def _among(is_q: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Which beats have mostly Q beats around them."""
    nearby = np.arange(len(is_q))[:, None] + np.array([-_MOST_UNMARKED, _MOST_UNMARKED + 1])
    before, after = np.append(0, is_q.cumsum()).take(nearby, mode="clip").T
    return after - before > _MOST_UNMARKED


def _in_step_between(is_marked: NDArray[np.bool_], seconds: NDArray) -> NDArray[np.bool_]:
    """The few unmarked beats between marked ones that come at the pacemaker's period."""
    marked = is_marked.nonzero()[0]
    periods = seconds[marked[1:][np.diff(marked) == 1]]
    if len(periods) < _FEWEST:
        return np.zeros_like(is_marked)
    near = spans.merge(spans.runs(is_marked), within=_MOST_UNMARKED)
    unmarked = (spans.covers(near, np.arange(len(seconds))) & ~is_marked).nonzero()[0]
    # The rate follows the patient's effort, so the period is that of the paced beats nearby.
    nearby = marked[1:][np.diff(marked) == 1].searchsorted(unmarked)[:, None] + np.arange(-4, 5)
    period = np.median(periods.take(nearby, mode="clip"), axis=1)
    is_in_step = np.zeros_like(is_marked)
    is_in_step[unmarked] = np.abs(seconds[unmarked] - period) < _STEADY * period
    return is_in_step
