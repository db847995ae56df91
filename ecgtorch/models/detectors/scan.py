"""What the detector makes of a tape."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ecgtorch.models.detectors.network import FRAMES, NOISE, STRIDE, VENTRICULAR
from ecgtorch.models.preprocessing.tape import BLOCK, Tape


@dataclass(frozen=True)
class Scan:
    tape: Tape
    positions: NDArray[np.float64]
    """Of possible beats, in samples of the tape."""
    beat_logits: Tensor
    """`(leads, frames)`"""
    state_logits: Tensor
    """`(leads, blocks, 3)`"""
    states: NDArray[np.float32]
    """`(blocks, 3)` probabilities, from all the leads together."""
    dead: NDArray[np.bool_]
    """`(leads, blocks)` where the signal is missing, flat or stuck."""
    lost_track: NDArray[np.bool_]
    """`(blocks,)` where beats may have gone unseen."""

    @cached_property
    def blocks(self) -> NDArray[np.int64]:
        return (self.positions // BLOCK).astype(np.int64)

    @property
    def pieces(self) -> NDArray[np.int64]:
        return self.tape.nearest[self.blocks]

    def evidence(self) -> Tensor:
        """`(positions, leads, 4)`: each lead's logits for a beat, for noise and for a ventricular
        rhythm, and whether it is alive."""
        device = self.beat_logits.device
        frames = torch.from_numpy(self.positions // STRIDE).long().to(device)
        beat = self.beat_logits[:, frames[:, None] + torch.arange(-1, 2, device=device)].amax(2)
        states = self.state_logits[:, frames // FRAMES]
        logits = torch.stack([beat, states[..., NOISE], states[..., VENTRICULAR]], 2)
        alive = torch.from_numpy(~self.dead[:, self.blocks, None]).to(logits)
        return torch.cat([logits, alive], 2).transpose(0, 1)
