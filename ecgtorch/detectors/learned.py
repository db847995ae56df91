"""The learned beat detector."""

from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from ecgtorch.detectors import refine, spans
from ecgtorch.detectors.network import BLOCK, RATE, REACH, STRIDE, DetectorNetwork, scale_locally
from ecgtorch.io.recording import Recording
from ecgtorch.preprocessing import conditioning
from ecgtorch.preprocessing.conditioning import Conditioned

_REFRACTORY = 5  # frames either way in which a beat is the only one: 167 ms
_NOISE_FRAMES = 45  # frames over which the evidence of noise is averaged: 1.5 s
_SHORTEST_READABLE = 1.0  # seconds between two unreadable spans


class Detection(NamedTuple):
    positions: NDArray[np.int64]
    unreadable: spans.Spans


class LearnedDetector(nn.Module):
    """Finds the beats of a recording, and the spans where none can be read.

    The thresholds are the probabilities from which a frame counts as a beat, or as pure noise.
    """

    def __init__(
        self, *, width: int = 16, threshold: float = 0.3, noise_threshold: float = 0.6
    ) -> None:
        super().__init__()
        self.network = DetectorNetwork(width)
        self.threshold, self.noise_threshold = threshold, noise_threshold

    @torch.no_grad()
    def forward(self, recording: Recording) -> Detection:
        signal = Conditioned(recording, RATE, clean=True, device=self.network.stem.weight.device)
        step = max(round(conditioning.CHUNK_SAMPLES * signal.ratio / BLOCK), 1) * BLOCK
        end = -(-signal.n_samples // BLOCK) * BLOCK
        chunks = [
            self._chunk(recording, signal, start, min(start + step, end), end)
            for start in range(0, end, step)
        ]
        rough, offsets, heights, found = (np.concatenate(p) for p in zip(*chunks, strict=True))
        unreadable = spans.merge(found, round(_SHORTEST_READABLE * recording.fs))
        positions = np.unique(rough + refine.dominant(offsets, heights))
        inside = (positions >= 0) & (positions < recording.n_samples)
        return Detection(positions[inside & ~spans.covers(unreadable, positions)], unreadable)

    def _chunk(
        self, recording: Recording, signal: Conditioned, start: int, stop: int, end: int
    ) -> tuple[NDArray, NDArray, NDArray, spans.Spans]:
        """Rough positions, their two peaks and the unreadable spans from `start` to `stop`."""
        first = max(start - REACH, 0)
        clean, source, source_start = signal.with_source(first, min(stop + REACH, end))
        beat, noise = self.network(scale_locally(clean)[None])[0].cpu().contiguous()

        frames, shifts = _peaks(beat, self.threshold)
        at = first + STRIDE * frames
        own = (at >= start) & (at < stop)
        rough = np.rint((at + STRIDE * shifts + (STRIDE - 1) / 2)[own] / signal.ratio)
        rough = rough.astype(np.int64)
        offsets, heights = refine.peaks_near(source, rough - source_start, recording.fs)

        noisy = first + STRIDE * _noisy(noise, self.noise_threshold)
        noisy = np.rint(noisy / signal.ratio).astype(np.int64)
        limits = np.rint(np.array([start, stop]) / signal.ratio).astype(np.int64)
        inside = source[max(-source_start, 0) : recording.n_samples - source_start]
        dead = spans.dead_spans(inside, max(source_start, 0), recording.fs)
        found = np.concatenate([noisy, dead]).clip(*limits.clip(max=recording.n_samples))
        return rough, offsets, heights, found[found[:, 1] > found[:, 0]]


def _peaks(logits: Tensor, threshold: float) -> tuple[NDArray, NDArray]:
    """Frames that stand highest in their neighbourhood, and each one's centre as a shift."""
    padded = functional.pad(logits, (_REFRACTORY, _REFRACTORY), value=-30.0)
    candidates = torch.nonzero(logits > torch.tensor(threshold).logit())[:, 0]
    around = padded.unfold(0, 2 * _REFRACTORY + 1, 1)[candidates]
    highest = around.argmax(1) == _REFRACTORY
    weights = around[highest, _REFRACTORY - 2 : _REFRACTORY + 3].sigmoid()
    shifts = weights @ torch.arange(-2.0, 3.0) / weights.sum(1)
    return candidates[highest].numpy(), shifts.numpy()


def _noisy(logits: Tensor, threshold: float) -> spans.Spans:
    """Frames where noise is likely on average, and those next to them where it is possible."""
    padded = functional.pad(logits.sigmoid()[None], (_NOISE_FRAMES // 2,) * 2, mode="replicate")[0]
    total = functional.pad(padded.double().cumsum(0), (1, 0))
    mean = ((total[_NOISE_FRAMES:] - total[:-_NOISE_FRAMES]) / _NOISE_FRAMES).numpy()
    near = np.zeros(len(mean), bool)
    for start, stop in spans.runs(mean > threshold):
        near[max(start - _NOISE_FRAMES, 0) : stop + _NOISE_FRAMES] = True
    return spans.runs(near & (mean > threshold / 6))
