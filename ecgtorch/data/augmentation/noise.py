"""Noise to add to an ECG, or to put in its place."""

from dataclasses import replace

import numpy as np
import torch
from numpy.typing import NDArray

from ecgtorch.data.augmentation.excerpt import Excerpt, add_waves, log_uniform
from ecgtorch.data.databases import checked_path
from ecgtorch.dsp.resample import Resampler
from ecgtorch.io import read

_SYNTHETIC_SECONDS = 600
_SYNTHETIC_BANDS = ((0.05, 0.8), (0.5, 4), (1, 12), (5, 60), (0.1, 90))  # Hz


class Noise:
    """Band-limited random noise, and if `recorded`, that of the Noise Stress Test Database.

    The last fifth of each noise record is left out, for measuring robustness.
    """

    def __init__(self, fs: float, recorded: bool) -> None:
        self.fs = fs
        rng, n = np.random.default_rng(0), round(_SYNTHETIC_SECONDS * fs)
        hertz = np.fft.rfftfreq(n, 1 / fs).clip(min=1e-3)
        sources = [
            np.fft.irfft(
                np.fft.rfft(rng.normal(size=n))
                / np.hypot(1, np.hypot(low / hertz, hertz / high) ** 2)
            )
            for low, high in _SYNTHETIC_BANDS
        ]
        for record in ("bw", "em", "em", "ma") if recorded else ():
            for channel in (0, 1):
                noise = read(f"{checked_path('nstdb', record)}.hea", lead=channel)
                signal = torch.tensor(noise.samples(0, noise.n_samples * 4 // 5))
                sources.append(Resampler(noise.fs, fs)(signal).numpy())
        self._sources = [((s - s.mean()) / s.std()).astype(np.float32) for s in sources]

    def draw(self, n: int, rng: np.random.Generator) -> NDArray[np.float32]:
        """`n` samples of one kind of noise, with a deviation of about 1."""
        source = self._sources[rng.integers(len(self._sources))]
        start = rng.integers(len(source))
        if start + n <= len(source):
            return source[start : start + n].copy()
        return np.resize(np.roll(source, -start), n)

    def added_to(self, excerpt: Excerpt, level: float, rng: np.random.Generator) -> Excerpt:
        """The excerpt with noise of a varying level, and a drifting gain."""
        n = len(excerpt.signal)
        signal = excerpt.signal * np.exp(rng.uniform(0, 0.15) * self._drift(n, 3, rng))
        for _ in range(2):
            envelope = np.exp(rng.uniform(0, 1) * self._drift(n, 4, rng))
            signal += level * log_uniform(rng, 0.003, 0.1) * envelope * self.draw(n, rng)
        if rng.random() < 0.15:
            # 40 Hz is where 60 Hz hum lands in a recording made at 100 Hz.
            turn = 2 * np.pi * rng.choice([40, 50, 60]) / self.fs
            signal += log_uniform(rng, 0.01, 0.3) * np.sin(turn * np.arange(n, dtype=np.float32))
        return replace(excerpt, signal=signal)

    def in_place_of_signal(self, n: int, rng: np.random.Generator) -> NDArray:
        """What a loose electrode records: noise, perhaps clipped, or swings between the rails."""
        noise = self.draw(n, rng) + rng.uniform(0, 0.5) * self.draw(n, rng)
        noise -= noise.mean()
        kind = rng.random()
        if kind < 0.1:
            wave = np.sin(2 * np.pi * log_uniform(rng, 0.5, 8) * np.arange(n) / self.fs)
            return (np.sign(wave) * log_uniform(rng, 3, 40)).astype(np.float32)
        if kind < 0.3:
            return (noise * log_uniform(rng, 1, 50)).clip(-1, 1) * log_uniform(rng, 1, 40)
        return noise * log_uniform(rng, 0.15, 5)

    def _drift(self, n: int, seconds: float, rng: np.random.Generator) -> NDArray:
        step = round(seconds * self.fs)
        knots = rng.standard_normal(n // step + 2, np.float32)
        ramp = np.arange(step, dtype=np.float32) / step
        return (knots[:-1, None] + np.diff(knots)[:, None] * ramp).ravel()[:n]


def with_tall_t_waves(excerpt: Excerpt, rng: np.random.Generator) -> Excerpt:
    """The excerpt with a wave after every beat, up to as high as the QRS complex."""
    time = np.arange(round(0.55 * excerpt.fs)) / excerpt.fs
    interval = np.median(np.diff(excerpt.positions, prepend=0)) / excerpt.fs
    centre = rng.uniform(0.22, 0.33) * np.sqrt(np.clip(interval, 0.45, 1.2))
    width = rng.uniform(0.03, 0.06) * np.where(time < centre, 1.1, 0.85)
    wave = rng.uniform(-1, 1) * np.exp(-0.5 * ((time - centre) / width) ** 2)
    signal = excerpt.signal.copy()
    add_waves(signal, excerpt.positions, wave)
    return replace(excerpt, signal=signal)
