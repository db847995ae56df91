"""What every format finds in a file: channels whose samples can be fetched on demand."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]
Fetch = Callable[[int, int], NDArray]

EXCERPTS = 6
EXCERPT_SAMPLES = 4096
OPENING_SAMPLES = 1000


@dataclass(frozen=True)
class Channel:
    """`fetch(start, stop)` gives real numbers in the file's own unit, NaN where missing."""

    name: str
    fs: float
    n_samples: int
    fetch: Fetch
    unit: str = ""
    head: Values | None = None
    """The first stored values, where those are at hand and any fetch is costly."""

    def opening(self) -> NDArray:
        if self.head is not None:
            return self.head[:OPENING_SAMPLES]
        return self.fetch(0, min(self.n_samples, OPENING_SAMPLES))

    def excerpts(self) -> list[Values]:
        """The finite samples of a few stretches spread over the channel, to judge it cheaply."""
        finite = (values[np.isfinite(values)] for values in self.stretches())
        return [values for values in finite if len(values)]

    def stretches(self) -> list[Values]:
        length = max(EXCERPT_SAMPLES, int(4 * min(self.fs, 50_000)))
        count = min(EXCERPTS, -(-self.n_samples // length))
        starts = np.linspace(0, max(self.n_samples - length, 0), count).astype(int).tolist()
        stretches = (self.fetch(start, min(start + length, self.n_samples)) for start in starts)
        return [values.astype(np.float64) for values in stretches]


def fetch_from(values: NDArray) -> Fetch:
    return lambda start, stop: values[start:stop]
