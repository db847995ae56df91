"""RR intervals around each beat."""

from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ecgtorch.dsp.windows import neighbourhoods
from ecgtorch.features.base import REACH

_SHORTEST = 0.05  # seconds; two marks on one sample must not give an interval of zero


class Rhythm(NamedTuple):
    """Per beat, the interval that ends at it, with `REACH` stand-ins at either end."""

    intervals: Tensor
    measured: Tensor
    """False where a stand-in fills the place: past the ends, and across unreadable spans."""

    @classmethod
    def of(cls, positions: NDArray, fs: float, unreadable: NDArray | None = None) -> "Rhythm":
        intervals = torch.from_numpy(np.diff(positions) / fs).float().clamp_min(_SHORTEST)
        measured = torch.ones(len(intervals), dtype=torch.bool)
        if unreadable is not None:
            measured = torch.from_numpy(np.diff(np.searchsorted(unreadable[:, 0], positions)) == 0)
        padding = (REACH + 1, REACH)
        intervals = torch.nn.functional.pad(intervals, padding)
        measured = torch.nn.functional.pad(measured, padding)
        known = intervals[measured]
        if len(known) == 0:
            return cls(torch.ones_like(intervals), measured)
        nearest = (measured.cumsum(0)[~measured] - 1).clamp_min(0)
        intervals[~measured] = neighbourhoods(known, 8, 8)[nearest].median(-1).values
        return cls(intervals, measured)

    def ending_at(self, start: int, stop: int) -> Tensor:
        return self.intervals[REACH + start : REACH + stop]

    def around(self, beats: Tensor) -> tuple[Tensor, Tensor]:
        """`(n, 2 * REACH)` intervals as `Context.rr` holds them, and which were measured."""
        intervals, measured = (values[1:].unfold(0, 2 * REACH, 1)[beats] for values in self)
        return intervals, measured
