"""Pacing spikes: found in the signal as it was recorded.

The filters widen a spike into something very like a QRS complex, so this comes before them.
"""

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core import spans
from ecgtorch.core.spans import Spans
from ecgtorch.io.recording import Recording

_MOST_LEADS = 3
_CHUNK = 1 << 16  # samples, which stay in the cache
_STEP_S = 0.002  # over which a slope is taken, or one sample if that is longer
_CORE_S, _FLANK_S = 0.0115, 0.022  # on either side of a spike's steepest slope
_ABOVE_NOISE, _NOISE_SAMPLES = 8.0, 512  # times the mean slope, of about so many
_SHARPNESS = 4.0  # times the steepest slope on its flanks
_COARSE_HZ, _SHARPNESS_IF_COARSE = 220.0, 6.0  # a narrow QRS complex is then a few samples too
_RETURN = 0.3  # of its steepest slope, the other way: a step is no spike
_PERIODS_S = 0.3, 2.1
_PERIOD_SLACK = 0.12
_FEWEST_IN_TRAIN = 4
_NEAR_TRAIN_S = 60.0
_CROWD = 7  # spikes in a second are interference

_NONE = np.empty((0, 2), np.int64)


def first_leads(recording: Recording) -> tuple[Recording, ...]:
    """Those that the rules for block and pacing read."""
    return (recording, *recording.others)[:_MOST_LEADS]


def find_spikes(recording: Recording) -> Spans:
    """The span of each spike, where spikes recur as a pacemaker's do."""
    fs = recording.fs
    found = [
        places
        for start in range(0, recording.n_samples, _CHUNK)
        for lead in first_leads(recording)
        if len(places := _sharp_places(lead, start))
    ]
    if sum(map(len, found)) < _FEWEST_IN_TRAIN:
        return _NONE
    reach = _samples(_CORE_S, fs)
    spikes = spans.merge(np.concatenate(found)[:, None] + (-reach, reach + _samples(_STEP_S, fs)))
    return spikes[_near_a_train(spikes[:, 0] / fs)]


def _samples(seconds: float, fs: float) -> int:
    return max(int(seconds * fs), 1)


def _sharp_places(lead: Recording, start: int) -> NDArray[np.int64]:
    """Where one chunk goes up and down far more steeply than just before and after."""
    step, core = _samples(_STEP_S, lead.fs), _samples(_CORE_S, lead.fs)
    reach = core + _samples(_FLANK_S, lead.fs)
    sharpness = _SHARPNESS if lead.fs > _COARSE_HZ else _SHARPNESS_IF_COARSE
    first = max(start - reach, 0)
    signal = lead.samples(first, start + _CHUNK + reach + step)
    if len(signal) <= 2 * reach + step:
        return _NONE[:, 0]
    with np.errstate(invalid="ignore", over="ignore"):
        slopes = signal[step:] - signal[:-step]
        np.abs(slopes, out=slopes)
        sampled = slopes[:: len(slopes) // _NOISE_SAMPLES | 1]
        sampled = sampled[np.isfinite(sampled)]
        least = _ABOVE_NOISE * sampled.sum() / max(len(sampled), 1)
        places = (slopes[reach:-reach] > least).nonzero()[0] + reach
        # Nearly all of these lie on QRS complexes, and two samples are enough to tell.
        beside = np.maximum(slopes[places - core - 1], slopes[places + core + 1])
        places = places[slopes[places] > sharpness * beside]
        if not len(places):
            return places
        offsets = np.arange(-reach, reach + 1)[:, None]
        around, in_core = slopes[places + offsets], np.abs(offsets[:, 0]) <= core
        is_sharp = slopes[places] > sharpness * around[~in_core].max(0)
        places = places[is_sharp & (slopes[places] >= around[in_core].max(0))]
        inside = places + offsets[in_core]
        signed = signal[inside + step] - signal[inside]
        returns = np.minimum(signed.max(0), -signed.min(0)) > _RETURN * slopes[places]
    return places[returns] + first


def _near_a_train(times: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which spikes lie near some at a steady, human rate. Noise has spikes too, but no trains."""
    crowded = times.searchsorted(times + 0.5) - times.searchsorted(times - 0.5) >= _CROWD
    trains = [np.empty((0, 2))]
    for chambers in (1, 2):
        for first in range(chambers):
            train = times[~crowded][first::chambers]
            periods = np.diff(train)
            steady = np.abs(np.diff(periods)) < _PERIOD_SLACK * periods[1:]
            steady &= (periods[1:] > _PERIODS_S[0]) & (periods[1:] < _PERIODS_S[1])
            runs = spans.runs(steady) + np.array([0, 1])
            trains.append(train[runs[runs[:, 1] - runs[:, 0] + 1 >= _FEWEST_IN_TRAIN]])
    near = spans.merge(np.concatenate(trains) + np.array([-_NEAR_TRAIN_S, _NEAR_TRAIN_S]))
    return spans.covers(near, times) & ~crowded
