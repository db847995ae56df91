"""Possible beats, cut from a scanned tape."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ecgtorch.dsp.windows import cut_between_samples, slope_centres
from ecgtorch.models.detectors.scan import Scan
from ecgtorch.models.preprocessing.tape import RATE

_LONGEST_INTERVAL = 6.0  # seconds; a longer one says nothing about the rhythm
_SHORTEST_INTERVAL = 0.05  # two marks on one sample must not give an interval of zero


class Candidates(NamedTuple):
    """In time order within each piece."""

    windows: Tensor
    """`(n, leads, time)`, each centred on its own QRS complex."""
    evidence: Tensor
    """`(n, leads, 3)`, as `Scan.evidence`."""
    alive: Tensor
    """`(n, leads)`, as `Scan.alive`."""
    intervals: Tensor
    """`(n,)` seconds since the one before; NaN where that is not known."""
    pieces: Tensor
    """`(n,)` the recording or excerpt that each is from."""

    @classmethod
    def of(cls, scan: Scan, before: int, after: int) -> "Candidates":
        signal, pieces = scan.tape.signal, scan.pieces
        at = torch.from_numpy(np.rint(scan.positions).astype(np.int64))
        windows = [
            cut_between_samples(lead, slope_centres(lead, at, RATE) - before, before + after)
            for lead in signal
        ]
        intervals = np.diff(scan.positions, prepend=-np.inf) / RATE
        broken = np.diff(np.cumsum(scan.lost_track)[scan.blocks], prepend=0) > 0
        broken |= (np.diff(pieces, prepend=-1) > 0) | (intervals > _LONGEST_INTERVAL)
        intervals = np.where(broken, np.nan, intervals.clip(_SHORTEST_INTERVAL))
        return cls(
            torch.stack(windows, 1),
            scan.evidence(),
            scan.alive(),
            torch.from_numpy(intervals).float().to(signal.device),
            torch.from_numpy(pieces).to(signal.device),
        )

    @classmethod
    def join(cls, parts: Sequence["Candidates"]) -> "Candidates":
        return cls._make(map(torch.cat, zip(*parts, strict=True)))

    def take(self, rows: Tensor | slice) -> "Candidates":
        return Candidates._make(field[rows] for field in self)
