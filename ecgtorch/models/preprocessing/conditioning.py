"""A recording filtered and resampled, any stretch at a time."""

import math
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from ecgtorch.dsp import baseline
from ecgtorch.dsp.butterworth import bandpass
from ecgtorch.dsp.resample import Resampler
from ecgtorch.io.recording import Recording, Samples

CHUNK_SAMPLES = 1 << 19
"""Samples of a recording that are worked on at once: few enough to stay in the cache."""

_CLEAN_CUTOFF = 38.0  # Hz: keeps the QRS complex and is 50 dB down at the mains frequencies
_MARGIN = 8.0  # seconds after which every filter here has died away
_LONGEST_BRIDGE = 1.0  # seconds


class Conditioned:
    """`recording` at about `rate` Hz. Slices agree wherever they overlap.

    `clean` removes baseline wander and mains hum; `band` is a Butterworth band-pass in Hz.
    """

    def __init__(
        self,
        recording: Recording,
        rate: float,
        *,
        clean: bool = False,
        band: Sequence[float] | None = None,
        device: torch.device | str = "cpu",
    ) -> None:
        self._recording, self._clean, self._band, self._device = recording, clean, band, device
        self._resample = Resampler(recording.fs, rate, _CLEAN_CUTOFF if clean else None)
        self.rate = self._resample.rate
        self.ratio = self._resample.up / self._resample.down
        self.n_samples = math.ceil(recording.n_samples * self.ratio)

    def samples(self, start: int, stop: int) -> Tensor:
        """Samples `start` to `stop` at the new rate. Past the ends, the signal is held."""
        return self.with_source(start, stop)[0]

    def with_source(self, start: int, stop: int) -> tuple[Tensor, Samples, int]:
        """`samples`, the wider stretch of the recording that they came from, and its start."""
        up, down = self._resample.up, self._resample.down
        margin, grid = math.ceil(_MARGIN * self.rate), math.lcm(up, baseline.STEP)
        first = (start - margin) // grid * grid
        source_start = first // up * down
        source = self._held(source_start, math.ceil((stop + margin) / up) * down)
        signal = self._resample(torch.tensor(self._bridged(source), device=self._device))
        if self._band:
            signal = bandpass(signal, self.rate, self._band[0], self._band[1])
        if self._clean:
            signal = baseline.remove_baseline(signal, self.rate)
        return signal[start - first : stop - first], source, source_start

    def _held(self, start: int, stop: int) -> Samples:
        n = self._recording.n_samples
        if start >= 0 and stop <= n:
            return self._recording.samples(start, stop)
        first = min(max(start, 0), n - 1)
        inside = self._recording.samples(first, max(stop, first + 1))
        before = min(max(-start, 0), stop - start - 1)
        after = stop - start - before - len(inside)
        return np.concatenate([inside[:1].repeat(before), inside, inside[-1:].repeat(after)])

    def _bridged(self, source: Samples) -> Samples:
        """Fill missing samples: short gaps by a line, long ones by holding either side."""
        known = np.isfinite(source)
        if known.all():
            return source
        if not known.any():
            return np.zeros_like(source)
        missing = np.flatnonzero(~known)
        edges = np.flatnonzero(known[1:] != known[:-1])
        edges = np.unique(edges + known[edges + 1])
        after = np.searchsorted(edges, missing)
        left, right = edges[np.maximum(after - 1, 0)], edges[np.minimum(after, len(edges) - 1)]
        share = (missing - left) / np.maximum(right - left, 1)
        long = right - left > _LONGEST_BRIDGE * self._recording.fs
        share = np.where(long, share.round(), share)
        filled = source.copy()
        filled[missing] = source[left] + share * (source[right] - source[left])
        return filled
