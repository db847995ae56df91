"""The ECG leads of a recording, read on demand."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]


@dataclass(frozen=True)
class Recording:
    """One ECG lead on an even time axis, where sample `i` is at `i / fs` seconds.

    Missing samples and gaps are NaN, so times stay true. Samples are fetched only when asked
    for, so a recording of many days costs no memory until then.
    """

    name: str
    fs: float
    n_samples: int
    lead: str
    _fetch: Callable[[int, int], Samples] = field(repr=False)
    unit: str | None = None
    """"mV" where the file's unit is known and the samples were converted to it, else None."""
    channels: tuple[str, ...] = ()
    """Every channel of the file, in the order that a lead index counts."""
    notes: tuple[str, ...] = ()
    """What the reader chose or inferred, for the user to check."""
    samples_per_frame: int = 1
    """WFDB annotations that state no rate count frames, which may hold several samples."""
    others: tuple["Recording", ...] = ()
    """The file's other ECG leads on the same time axis, those that add most to this one first."""

    @classmethod
    def from_array(
        cls, signal: NDArray, fs: float, *, name: str = "signal", lead: str = "ECG"
    ) -> "Recording":
        def fetch(start: int, stop: int) -> Samples:
            return np.asarray(signal[start:stop], dtype=np.float32)

        return cls(name, fs, len(signal), lead, fetch, channels=(lead,))

    @property
    def duration(self) -> float:
        return self.n_samples / self.fs

    @property
    def signal(self) -> Samples:
        """All the samples at once."""
        return self.samples(0, self.n_samples)

    def samples(self, start: int, stop: int) -> Samples:
        """The samples from `start` up to `stop`, both clipped to the recording. Do not modify."""
        start, stop = max(start, 0), min(stop, self.n_samples)
        return self._fetch(start, stop) if start < stop else np.empty(0, np.float32)
