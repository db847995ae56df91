"""The detector of format-1 model files, kept so that they give the labels that they gave."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from ecgtorch.core import spans
from ecgtorch.dsp.resample import stretch
from ecgtorch.dsp.windows import neighbourhoods, quick_median
from ecgtorch.io.recording import Recording
from ecgtorch.models.detectors import refine
from ecgtorch.models.detectors.dead import dead_spans
from ecgtorch.models.detectors.network import FrameNetwork, peaks
from ecgtorch.models.preprocessing import conditioning
from ecgtorch.models.preprocessing.conditioning import Conditioned
from ecgtorch.models.preprocessing.tape import BLOCK, RATE

_STRIDE, _DILATIONS = 4, (1, 2, 4, 8, 16, 32, 1)
_REACH = 36 * BLOCK  # samples on either side that a frame's result depends on, at most
_NOISE_FRAMES = 45  # frames over which the evidence of noise is averaged: 1.5 s
_SHORTEST_READABLE = 1.0  # seconds between two unreadable spans


class Format1Detector(nn.Module):
    """Finds the beats of one lead, and the spans where none can be read.

    The thresholds are the probabilities from which a frame counts as a beat, or as pure noise.
    """

    def __init__(
        self, *, width: int = 16, threshold: float = 0.3, noise_threshold: float = 0.6
    ) -> None:
        super().__init__()
        self.network = FrameNetwork(width, _STRIDE, _DILATIONS)
        self.threshold, self.noise_threshold = threshold, noise_threshold

    @torch.no_grad()
    def forward(self, recording: Recording) -> tuple[NDArray[np.int64], spans.Spans]:
        """The positions of the beats, and the unreadable spans."""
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
        return positions[inside & ~spans.covers(unreadable, positions)], unreadable

    def _chunk(
        self, recording: Recording, signal: Conditioned, start: int, stop: int, end: int
    ) -> tuple[NDArray, NDArray, NDArray, spans.Spans]:
        """Rough positions, their two peaks and the unreadable spans from `start` to `stop`."""
        first = max(start - _REACH, 0)
        clean, source, source_start = signal.with_source(first, min(stop + _REACH, end))
        (logits,), _ = self.network(_scaled(clean)[None])
        beat, noise = logits.T.cpu().contiguous()

        frames, shifts = peaks(beat, self.threshold, _STRIDE)
        at = first + _STRIDE * frames
        in_chunk = (at >= start) & (at < stop)
        rough = np.rint((at + _STRIDE * shifts + (_STRIDE - 1) / 2)[in_chunk] / signal.ratio)
        rough = rough.astype(np.int64)
        offsets, heights = refine.peaks_near(source, rough - source_start, recording.fs)

        noisy = first + _STRIDE * _noisy(noise, self.noise_threshold)
        noisy = np.rint(noisy / signal.ratio).astype(np.int64)
        limits = np.rint(np.array([start, stop]) / signal.ratio).astype(np.int64)
        inside = source[max(-source_start, 0) : recording.n_samples - source_start]
        dead = dead_spans(inside, max(source_start, 0), recording.fs)
        found = np.concatenate([noisy, dead]).clip(*limits.clip(max=recording.n_samples))
        return rough, offsets, heights, found[found[:, 1] > found[:, 0]]


def _scaled(signal: Tensor) -> Tensor:
    """A clean `(time,)` signal as `(time, 2)`: over its peak in 2.5 s, and its usual one in 20 s.

    The first follows sudden changes of gain. The second, a median, ignores spikes and keeps a
    pause from being magnified.
    """
    blocks = signal.view(-1, BLOCK)
    near = neighbourhoods(blocks.abs().amax(1), 2, 2).amax(1)
    usual = quick_median(neighbourhoods(near, 20, 20)[:, ::2].T)
    scales = torch.stack(
        [torch.maximum(near, usual / 6), torch.maximum(usual, near / 6)]
    ).clamp_min(1e-30)
    return torch.stack([signal / scale for scale in stretch(scales / 3, BLOCK)], 1)


def _noisy(logits: Tensor, threshold: float) -> spans.Spans:
    """Frames where noise is likely on average, and those next to them where it is possible."""
    padded = functional.pad(logits.sigmoid()[None], (_NOISE_FRAMES // 2,) * 2, mode="replicate")[0]
    total = functional.pad(padded.double().cumsum(0), (1, 0))
    mean = ((total[_NOISE_FRAMES:] - total[:-_NOISE_FRAMES]) / _NOISE_FRAMES).numpy()
    near = np.zeros(len(mean), bool)
    for start, stop in spans.runs(mean > threshold):
        near[max(start - _NOISE_FRAMES, 0) : stop + _NOISE_FRAMES] = True
    return spans.runs(near & (mean > threshold / 6))
