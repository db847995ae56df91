"""Faults that a beat detector must see through, or own up to."""

import numpy as np
from numpy.typing import NDArray

from ecgtorch.data.augmentation.excerpt import Excerpt, log_uniform
from ecgtorch.data.augmentation.noise import Noise

_SECONDS_BETWEEN = 50


def with_faults(
    excerpt: Excerpt, noise: Noise, rng: np.random.Generator
) -> tuple[Excerpt, NDArray]:
    """The excerpt with faults and less the beats that they erase, and where it is pure noise."""
    signal, fs, positions = excerpt.signal.copy(), excerpt.fs, excerpt.positions
    is_noise, erased = np.zeros((2, len(signal)), bool)
    between_beats = (0.35 * positions[:-1] + 0.65 * positions[1:]).astype(int)
    for _ in range(rng.poisson(len(signal) / fs / _SECONDS_BETWEEN)):
        kind, first = rng.random(), int(rng.integers(len(between_beats)))
        last = min(
            first + round(log_uniform(rng, 1, 7 if kind < 0.1 else 35)), len(between_beats) - 1
        )
        span = slice(between_beats[first], between_beats[last])
        n = len(signal[span])
        if n < fs or erased[span].any():
            continue
        level = np.linspace(signal[span.start], signal[span.stop], n)
        if kind < 0.1:  # a pause, which is quiet and readable
            signal[span] = level + log_uniform(rng, 0.002, 0.03) * noise.draw(n, rng)
            erased[span] = True
        elif kind < 0.4:
            signal[span] = level + noise.in_place_of_signal(n, rng)
            is_noise[span] = erased[span] = True
        elif kind < 0.65:
            signal[span] += log_uniform(rng, 0.08, 0.35) * noise.draw(n, rng)
        elif kind < 0.8:
            signal[span] = level + (signal[span] - level) * log_uniform(rng, 0.12, 3)
        else:  # an electrode pops, and the amplifier settles
            decay = np.exp(-np.arange(n) / (log_uniform(rng, 0.01, 1.5) * fs))
            signal[span] += rng.choice([-1, 1]) * log_uniform(rng, 0.5, 8) * decay
    if len(signal) < 40 * fs and rng.random() < 0.15:  # the electrodes were never on
        signal = noise.in_place_of_signal(len(signal), rng).astype(np.float32)
        is_noise[:] = erased[:] = True
    kept = ~erased[positions]
    return Excerpt(
        signal, fs, positions[kept], excerpt.symbols[kept], excerpt.wanted[kept]
    ), is_noise
