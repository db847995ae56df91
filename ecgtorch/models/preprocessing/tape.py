"""Clean signals laid end to end, so that many short ones cost no more than one long one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

RATE = 120.0
BLOCK = 60
"""Samples that share a scale and a state: half a second."""
GAP = 5
"""Blocks of silence around each piece, past which no convolution over frames reaches."""


@dataclass(frozen=True)
class Tape:
    """Pieces of signal with as many leads each. Nothing made from one depends on the others."""

    signal: Tensor
    """`(leads, time)`, clean, at about `RATE`."""
    blocks: NDArray[np.int64]
    """`(pieces, 2)` the first block of each piece, and the one after its last."""

    @classmethod
    def of(cls, pieces: Sequence[Tensor]) -> "Tape":
        """From `(leads, time)` pieces that are each a whole number of blocks long."""
        gap = pieces[0].new_zeros(len(pieces[0]), GAP * BLOCK)
        lengths = np.array([piece.shape[1] // BLOCK for piece in pieces])
        stops = np.cumsum(lengths + GAP)
        signal = torch.cat([gap, *(part for piece in pieces for part in (piece, gap))], 1)
        return cls(signal, np.stack([stops - lengths, stops], 1))

    @property
    def spans(self) -> NDArray[np.int64]:
        """`blocks`, in samples."""
        return self.blocks * BLOCK

    @cached_property
    def nearest(self) -> NDArray[np.int64]:
        """For each block, the piece that it is in or next to."""
        every = np.arange(self.signal.shape[1] // BLOCK)
        return np.searchsorted(self.blocks[1:, 0] - GAP // 2, every, side="right")

    @cached_property
    def owners(self) -> NDArray[np.int64]:
        """For each block, the piece that it is in, or -1."""
        every, (first, stop) = np.arange(len(self.nearest)), self.blocks[self.nearest].T
        return np.where((every >= first) & (every < stop), self.nearest, -1)

    def places_of(self, positions: Sequence[NDArray]) -> NDArray[np.float64]:
        """The `positions` in each piece, as samples of the tape."""
        origins = self.spans[:, 0].astype(np.float64)
        return np.concatenate([origin + at for origin, at in zip(origins, positions, strict=True)])


def whole_blocks(n_samples: int) -> int:
    return -(-n_samples // BLOCK) * BLOCK


def groups(lengths: NDArray, size: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Pieces of `lengths` cut into groups of `size`: each group's piece, and its place in it."""
    counts = -(-lengths // size)
    piece = np.repeat(np.arange(len(lengths)), counts)
    return piece, np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece]


def mirrored(places: NDArray, lengths: NDArray) -> NDArray[np.int64]:
    """`(n, k)` places in pieces of `(n,)` lengths, folded back where they pass an end."""
    period = 2 * lengths[:, None]
    places = places % period
    return np.minimum(places, period - 1 - places)
