"""A stretch of signal with its beats."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Excerpt:
    signal: NDArray[np.float32]
    """One lead, scaled so that a usual QRS complex is about 1 high."""
    fs: float
    positions: NDArray[np.int64]
    symbols: NDArray[np.str_]
    wanted: NDArray[np.bool_]
    """Beats that may be learned from. The others are only context."""


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def qrs_height(signal: NDArray, positions: NDArray, fs: float) -> float:
    offsets = np.arange(-round(0.06 * fs), round(0.06 * fs) + 1)
    sampled_beats = positions[:: len(positions) // 64 + 1, None]
    return max(
        float(np.median(np.ptp(signal.take(sampled_beats + offsets, mode="clip"), axis=1))), 1e-9
    )


def add_waves(signal: NDArray, starts: NDArray, waves: NDArray) -> None:
    """Add a wave to `signal` at each of `starts`. `waves` is one wave, or a row for each start."""
    index = starts[:, None] + np.arange(waves.shape[-1])
    inside = (index >= 0) & (index < len(signal))
    np.add.at(signal, index[inside], np.broadcast_to(waves, index.shape)[inside].astype(np.float32))
