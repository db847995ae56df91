"""What the delineator learns from, and its loss."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ecgtorch.data.waves.strips import StripMaker, Strips
from ecgtorch.models.waves.network import Delineator, WaveLogits
from ecgtorch.training import ranks
from ecgtorch.training.learning.learner import Task
from ecgtorch.training.learning.validation import Figures


class DelineatorTask(Task):
    """Every step has new strips. `held_out` are batches of other patients to validate on."""

    title = "Training the delineator"

    def __init__(
        self,
        delineator: Delineator,
        maker: StripMaker,
        batch_size: int,
        strips_per_epoch: int,
        held_out: Sequence[Strips] = (),
    ) -> None:
        super().__init__()
        self.delineator, self._maker, self._held_out = delineator, maker, held_out
        self._batch_size = max(batch_size // ranks.world_size(), 1)
        self._steps = max(strips_per_epoch // batch_size, 1)

    def batches(self, rng: np.random.Generator) -> list[np.random.Generator]:
        """A batch is the random numbers that make it, so that no epoch is held in memory."""
        return rng.spawn(ranks.world_size())[ranks.rank()].spawn(self._steps)

    def step(self, batch: np.random.Generator, progress: float) -> tuple[Tensor, dict[str, Tensor]]:
        with torch.autocast("cpu", enabled=False):  # the filters need 32 bits
            strips = self._maker.batch(self._batch_size, batch)
        losses = self._losses(strips)
        return losses.sum(), dict(zip(WaveLogits._fields, losses.detach(), strict=True))

    def validate(self) -> Figures:
        if not self._held_out:
            return {}
        losses = torch.stack([self._losses(strips) for strips in self._held_out]).mean(0).tolist()
        return {"loss": sum(losses), **dict(zip(WaveLogits._fields, losses, strict=True))}

    def _losses(self, strips: Strips) -> Tensor:
        """The cross-entropy of each wave, over the samples where the reference knows."""
        signals, markings, tracks = (part.to(self.delineator.device) for part in strips)
        logits = torch.stack(self.delineator(signals, markings), 1).float()
        return functional.binary_cross_entropy_with_logits(
            logits, tracks.nan_to_num(0), tracks.isfinite().float(), reduction="none"
        ).mean((0, 2))
