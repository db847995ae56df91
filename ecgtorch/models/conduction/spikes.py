"""Pacing spikes: found in the signal as it was recorded.

The filters widen a spike into something very like a QRS complex, so this comes before them.
"""

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core import spans
from ecgtorch.core.spans import Spans
from ecgtorch.io.recording import Recording, Samples

_MOST_LEADS = 3
_CHUNK = 1 << 16  # samples, which stay in the cache
_STEP_S = 0.002  # over which a slope is taken, or one sample if that is longer
_CORE_S, _FLANK_S = 0.012, 0.022  # on either side of a spike's steepest slope
_ABOVE_NOISE, _NOISE_SAMPLES = 8.0, 512  # times the mean slope, of about so many
# Times the steepest slope on its flanks; and less if it is abrupt, since a recorder's filter rings.
_SHARPNESS = 4.0, 2.8
_COARSE_HZ, _SHARPNESS_IF_COARSE = 220.0, (6.0, 6.0)  # a narrow QRS is then as few samples
_ABRUPT, _SLOWEST_RISE = 1.4, 2.4  # steps to its full height; the narrowest R wave takes longer
_SLOWEST_RISE_S = 0.0048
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
        places = places[slopes[places] > min(sharpness) * beside]
        if len(places):
            places = places[_are_spikes(signal, places, lead.fs, sharpness)]
    return places + first


def _are_spikes(
    signal: Samples, places: NDArray[np.int64], fs: float, sharpness: tuple[float, float]
) -> NDArray[np.bool_]:
    """Whether each of `places` is the steepest slope of a spike."""
    step, core = _samples(_STEP_S, fs), _samples(_CORE_S, fs)
    reach = core + _samples(_FLANK_S, fs)
    offsets = np.arange(-reach, reach + 1)
    around, in_core = places + offsets[:, None], np.abs(offsets) <= core
    slopes = signal[around + step] - signal[around]
    steepest, flanks = np.abs(slopes[reach]), np.abs(slopes[~in_core]).max(0)
    up, down = slopes[in_core].max(0), -slopes[in_core].min(0)
    rise = np.ptp(signal[around[in_core]], axis=0) / steepest  # in steps
    is_abrupt = (rise < _ABRUPT) & (np.minimum(up, down) > 2 * _RETURN * steepest)
    return (
        (steepest >= np.maximum(up, down))
        & (np.minimum(up, down) > _RETURN * steepest)
        & (rise < max(_SLOWEST_RISE, _SLOWEST_RISE_S * fs / step))
        & (steepest > np.where(is_abrupt, sharpness[1], sharpness[0]) * flanks)
    )


def _near_a_train(times: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which spikes lie near some at a steady, human rate. Noise has spikes too, but no trains."""
    crowded = times.searchsorted(times + 0.5) - times.searchsorted(times - 0.5) >= _CROWD
    # A pacemaker waits once in every cycle. What never does is a small animal's QRS complex, or
    # anyone's at too high a sampling rate.
    is_short = np.diff(times[~crowded]) < _PERIODS_S[0]
    if 2 * (is_short[:-1] & is_short[1:]).sum() > len(is_short):
        return np.zeros_like(crowded)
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
