"""Training the learned detector."""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ecgtorch.data.augmentation import Augmenter, Excerpt
from ecgtorch.data.augmentation.faults import with_faults
from ecgtorch.detectors.network import BLOCK, RATE, STRIDE, DetectorNetwork, scale_locally
from ecgtorch.io import Recording
from ecgtorch.preprocessing.conditioning import Conditioned
from ecgtorch.training import ranks
from ecgtorch.training.learning.learner import Task

_SEGMENT = 32 * BLOCK  # 16 s
_TARGET_WIDTH = 1.3  # frames
_NOISE_WEIGHT = 0.4


class DetectorTask(Task):
    title = "Training the detector"

    def __init__(self, network: DetectorNetwork, augmenter: Augmenter, batch_size: int) -> None:
        super().__init__()
        self.network, self.augmenter = network, augmenter
        self._batch_size = max(batch_size // ranks.world_size(), 1)

    def batches(self, rng: np.random.Generator) -> list[Tensor]:
        rng = rng.spawn(ranks.world_size())[ranks.rank()]
        pairs = [self._example(excerpt, rng) for excerpt in self.augmenter.excerpts(rng)]
        self._inputs, self._targets = (torch.cat(part) for part in zip(*pairs, strict=True))
        return self._even_batches(len(self._inputs), self._batch_size, rng)

    def step(self, batch: Tensor, progress: float) -> tuple[Tensor, dict[str, Tensor]]:
        device = self.network.stem.weight.device
        logits = self.network(self._inputs[batch].to(device))
        targets = self._targets[batch].to(device)
        losses = functional.binary_cross_entropy_with_logits(logits, targets, reduction="none")
        beats, noise = losses.mean((0, 2))
        return beats + _NOISE_WEIGHT * noise, {"beats": beats.detach(), "noise": noise.detach()}

    def _example(self, excerpt: Excerpt, rng: np.random.Generator) -> tuple[Tensor, Tensor]:
        """`(segments, time, 2)` inputs and `(segments, 2, frames)` targets."""
        excerpt, is_noise = with_faults(excerpt, self.augmenter.noise, rng)
        clean = Conditioned(Recording.from_array(excerpt.signal, excerpt.fs), RATE, clean=True)
        length = max(clean.n_samples // _SEGMENT, 1) * _SEGMENT
        inputs = scale_locally(clean.samples(0, length))

        frames = np.arange(length // STRIDE)
        centres = np.r_[-1e9, (excerpt.positions * clean.ratio - (STRIDE - 1) / 2) / STRIDE, 1e9]
        after = np.searchsorted(centres, frames)
        distance = np.minimum(centres[after] - frames, frames - centres[after - 1])
        noise = is_noise.take((frames * STRIDE / clean.ratio).astype(int), mode="clip")
        targets = np.stack([np.exp(-0.5 * (distance.clip(max=9) / _TARGET_WIDTH) ** 4), noise])
        by_segment = torch.from_numpy(targets).float().unflatten(1, (-1, _SEGMENT // STRIDE))
        return inputs.view(-1, _SEGMENT, 2), by_segment.transpose(0, 1)
