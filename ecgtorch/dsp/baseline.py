"""Baseline wander removal with a finite reach, so that chunks agree where they overlap."""

from functools import cache

import torch
from torch import Tensor
from torch.nn import functional

from ecgtorch.dsp.resample import stretch

STEP = 8
"""The baseline is estimated once in this many samples; chunks start at a multiple of it."""


def remove_baseline(signal: Tensor, fs: float, seconds: float = 1.2) -> Tensor:
    """Subtract from `(time,)` its mean under a Hann window that is `seconds` long."""
    reach = max(round(seconds * fs / STEP / 2), 1)
    coarse = functional.avg_pool1d(signal[None, None], STEP, ceil_mode=True)
    padded = functional.pad(coarse, (reach, reach), mode="replicate")[0, 0]
    smooth = padded.unfold(0, 2 * reach + 1, 1) @ _window(reach).to(signal)
    return signal - stretch(smooth, STEP)[: len(signal)]


@cache
def _window(reach: int) -> Tensor:
    window = torch.hann_window(2 * reach + 3, periodic=False)[1:-1]
    return window / window.sum()
