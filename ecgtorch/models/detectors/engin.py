"""The R-wave detector of Engin (2004): a Remez differentiator, squaring and a threshold.

The paper names the three steps and no more. The differentiator's band, the smoothing, the local
threshold and the refractory time are all chosen here.
"""

import math

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn import functional

from ecgtorch.core.errors import EcgtorchError, require_positive
from ecgtorch.dsp.butterworth import bandpass
from ecgtorch.io.recording import Recording

BAND = (1.0, 100.0)
DESIGN_RATE = 360
PASS_EDGE, STOP_EDGE = 18.0, 35.0
"""In Hz: the differentiator follows the slopes of a QRS complex, and rejects mains hum."""

SMOOTHING, REFRACTORY, SEARCH, BLOCK = 0.1, 0.22, 0.07, 2.0
"""In seconds. A block is long enough to hold a beat."""

THRESHOLD = 0.15
"""The share of the nearby blocks' median peak energy that a beat must pass."""


def beats_in(recording: Recording) -> NDArray[np.int64]:
    return detect(torch.tensor(recording.signal), recording.fs).numpy()


def detect(signal: Tensor, fs: float) -> Tensor:
    """`(time,)` samples in any unit and polarity, NaN where missing, to int64 R positions."""
    require_positive(fs=fs)
    if signal.ndim != 1:
        raise EcgtorchError(f"the detector takes one lead, not shape {tuple(signal.shape)}")
    if fs < 2 * PASS_EDGE:
        raise EcgtorchError(f"{fs:g} Hz is too slow to find beats; it takes {2 * PASS_EDGE:g} Hz")
    if len(signal) == 0:
        return signal.new_zeros(0, dtype=torch.int64)
    filtered = bandpass(signal.float(), fs, *BAND)
    # A slope that touches a gap is NaN, and counts as none.
    slope = _convolve(filtered, differentiator(fs).to(filtered)).nan_to_num(0)
    energy = _convolve(slope.square(), slope.new_ones(round(SMOOTHING * fs) | 1))
    peaks = _peaks(energy, _threshold(energy, round(BLOCK * fs)), round(REFRACTORY * fs))
    nearby = _around(peaks, round(SEARCH * fs), len(signal))
    tallest = filtered[nearby].abs().nan_to_num(-1).argmax(1, keepdim=True)
    return nearby.gather(1, tallest)[:, 0]


def differentiator(fs: float) -> Tensor:
    """Equiripple taps. Remez can fail at other rates, so one design is interpolated to them."""
    from scipy.signal import remez

    half = 25
    edges = [0, PASS_EDGE, STOP_EDGE, DESIGN_RATE / 2]
    design = remez(2 * half + 1, edges, [1, 0], type="differentiator", fs=DESIGN_RATE)
    reach = math.ceil(half * fs / DESIGN_RATE)
    times = torch.arange(-reach, reach + 1) * (DESIGN_RATE / fs)
    taps = (times[:, None] - torch.arange(-half, half + 1)).sinc() @ torch.tensor(design).float()
    return taps / taps.abs().sum()


def _convolve(signal: Tensor, taps: Tensor) -> Tensor:
    """Centred on an odd number of taps. Shifted sums need far less memory than `conv1d`."""
    padded = functional.pad(signal[None], (len(taps) // 2,) * 2, "replicate")[0]
    result = torch.zeros_like(signal)
    for shift, tap in enumerate(taps.flip(0).tolist()):
        result.add_(padded[shift : shift + len(signal)], alpha=tap)
    return result


def _threshold(energy: Tensor, block: int) -> Tensor:
    tallest = functional.pad(energy, (0, -len(energy) % block)).view(-1, block).amax(1)
    nearby = functional.pad(tallest, (4, 4), value=math.nan).unfold(0, 9, 1)
    # The floor keeps the rounding noise of a flat stretch from passing for beats.
    floor = 1e-3 * float(tallest.quantile(0.95))
    level = nearby.nanmedian(1).values.clamp_min(floor)
    return (THRESHOLD * level).repeat_interleave(block)[: len(energy)]


def _peaks(energy: Tensor, threshold: Tensor, refractory: int) -> Tensor:
    """Positions above the threshold that are the first and highest within `refractory` samples."""
    summit = (energy > energy.roll(1)) & (energy >= energy.roll(-1)) & (energy > threshold)
    candidates = summit.nonzero()[:, 0]
    nearby = _around(candidates, refractory, len(energy))
    highest = nearby.gather(1, energy[nearby].argmax(1, keepdim=True))[:, 0]
    return candidates[highest == candidates]


def _around(positions: Tensor, reach: int, length: int) -> Tensor:
    offsets = torch.arange(-reach, reach + 1, device=positions.device)
    return (positions[:, None] + offsets).clamp(0, length - 1)
