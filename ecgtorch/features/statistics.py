"""Statistics of `(..., time)` windows that several extractors need."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional

__all__ = ["TINY", "center", "energy", "fourier_basis", "lagged_products", "standardize"]

TINY = 1e-12
"""Added to squares before a root or a division, so that flat windows stay finite."""


def center(windows: Tensor) -> Tensor:
    return windows - windows.mean(-1, keepdim=True)


def energy(windows: Tensor) -> Tensor:
    """`(..., 1)` sums of squares. The norm takes one pass, where `var` and `square` take more."""
    return torch.linalg.vector_norm(windows, dim=-1, keepdim=True).square()


def standardize(windows: Tensor) -> Tensor:
    """Scale each window to mean 0 and deviation 1."""
    centered = center(windows)
    return centered * (energy(centered) / windows.shape[-1] + TINY).rsqrt()


def lagged_products(first: Tensor, second: Tensor, lags: Sequence[int]) -> Tensor:
    """`(lags, ...)` sums over n of `first[n] * second[n + lag]`."""
    length = first.shape[-1]
    padded = functional.pad(second, (0, max(lags)))
    return torch.stack([(first * padded[..., lag : lag + length]).sum(-1) for lag in lags])


def fourier_basis(harmonics: range, n_samples: int, period: int) -> Tensor:
    """`(2 * harmonics, time)` rows that give the real parts of a DFT, then the imaginary ones.

    For short windows or few harmonics, one matrix product is quicker than an FFT.
    """
    turns = torch.outer(torch.tensor(harmonics), torch.arange(n_samples)) % period
    angles = turns.double() * (-2 * torch.pi / period)
    return torch.cat([angles.cos(), angles.sin()]).float()
