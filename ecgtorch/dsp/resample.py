"""Polyphase resampling as matrix products."""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np
import torch
from torch import Tensor

_MAX_PHASES = 64
# Making several outputs per stride fills the vector lanes: ten times faster than making one.
_MIN_PHASES = 16
_ZERO_CROSSINGS = 7
_KAISER_BETA = 5.0


class Resampler:
    """Takes `fs` to `rate`, low-pass filtered at `cutoff` Hz or just under the lower Nyquist rate.

    Every `down` samples in give `up` samples out. Where the rates have no small ratio, the
    nearest one is taken (within 1%), and `self.rate` is the rate that results.
    """

    def __init__(self, fs: float, rate: float, cutoff: float | None = None) -> None:
        ratio = Fraction(fs / rate).limit_denominator(_MAX_PHASES)
        repeat = math.ceil(_MIN_PHASES / ratio.denominator)
        self.up, self.down = ratio.denominator * repeat, ratio.numerator * repeat
        self.rate = fs * self.up / self.down
        self._identity = ratio == 1 and cutoff is None
        self._band = min(cutoff or math.inf, 0.45 * fs, 0.45 * rate) / fs

    def __call__(self, signal: Tensor) -> Tensor:
        """Resample `(time,)`. Output `k` lies at input `k * down / up`; the end samples repeat."""
        if self._identity:
            return signal
        kernel, reach = _kernel(self.up, self.down, self._band)
        parts, n = kernel.to(signal).split(self.down), -(-len(signal) // self.down)
        after = (n + len(parts) - 1) * self.down - reach - len(signal)
        padded = torch.cat([signal[:1].expand(reach), signal, signal[-1:].expand(after)])
        # A part of the kernel at a time, since windows that overlap would have to be copied.
        rows = padded.view(-1, self.down)
        phases = rows[:n] @ parts[0]
        for i, part in enumerate(parts[1:], 1):
            phases.addmm_(rows[i : i + n, : len(part)], part)
        return phases.flatten()[: math.ceil(len(signal) * self.up / self.down)]


def stretch(means: Tensor, factor: int) -> Tensor:
    """From the means of blocks of `factor` samples, `(..., blocks)`, back to samples, linearly.

    This is `interpolate`, as a matrix product, which is several times faster.
    """
    held = torch.cat([means[..., :1], means, means[..., -1:]], -1)
    neighbours = torch.stack([held[..., :-2], means, held[..., 2:]], -1)
    return (neighbours @ _ramps(factor).to(means)).flatten(-2)


@lru_cache(maxsize=8)
def _ramps(factor: int) -> Tensor:
    offset = (torch.arange(factor) + 0.5) / factor - 0.5
    return torch.stack([(-offset).relu(), 1 - offset.abs(), offset.relu()])


@lru_cache(maxsize=64)
def _kernel(up: int, down: int, band: float) -> tuple[Tensor, int]:
    """Kaiser-windowed sinc filters `(taps, up)`, and how far they reach back."""
    half_width = _ZERO_CROSSINGS / (2 * band)
    reach = math.ceil(half_width)
    offset = np.arange(-reach, down + reach) - np.arange(up)[:, None] * down / up
    inside = np.clip(1 - (offset / half_width) ** 2, 0, None)
    taps = np.sinc(2 * band * offset) * np.i0(_KAISER_BETA * np.sqrt(inside)) * (inside > 0)
    taps /= taps.sum(1, keepdims=True)
    return torch.from_numpy(taps.T.astype(np.float32, order="C")), reach
