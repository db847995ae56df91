"""Windows and their context, cut from a recording in bounded memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ecgtorch.core.errors import EcgtorchError, require_positive
from ecgtorch.dsp.windows import cut, cut_between_samples, slope_centres
from ecgtorch.features.base import Context
from ecgtorch.io.recording import Recording
from ecgtorch.models.per_beat.rhythm import Rhythm
from ecgtorch.models.preprocessing import conditioning, patient
from ecgtorch.models.preprocessing.conditioning import Conditioned

CHUNK_BEATS = 96 * patient.GRID
_CPU = torch.device("cpu")


class Batch(NamedTuple):
    """A model's input."""

    windows: Tensor
    context: Context

    @classmethod
    def join(cls, batches: Sequence["Batch"]) -> "Batch":
        fields = zip(*(batch.context for batch in batches), strict=True)
        context = [None if parts[0] is None else torch.cat(parts) for parts in fields]
        return cls(torch.cat([batch.windows for batch in batches]), Context._make(context))

    def take(self, rows: Tensor | slice) -> "Batch":
        context = [None if field is None else field[rows] for field in self.context]
        return Batch(self.windows[rows], Context._make(context))

    def to(self, device: torch.device | str) -> "Batch":
        context = [None if field is None else field.to(device) for field in self.context]
        return Batch(self.windows.to(device), Context._make(context))

    def split(self, size: int) -> Iterator["Batch"]:
        return (self.take(slice(i, i + size)) for i in range(0, len(self.windows), size))


@dataclass(frozen=True)
class Preprocessing:
    """How windows are made: `before` and `after` samples around a position, at `rate` Hz.

    `clean` removes wander and hum and centres each window on its QRS complex, `band` is a
    Butterworth band-pass, and `with_patient` adds the patient's templates to the context.
    """

    rate: float
    before: int
    after: int
    band: Sequence[float] | None = None
    clean: bool = False
    with_patient: bool = False

    def __post_init__(self) -> None:
        require_positive(rate=self.rate)
        match self.band:
            case None:
                pass
            case [int() | float() as low, int() | float() as high] if 0 < low < high:
                pass
            case _:
                raise EcgtorchError(f"band must be [low, high] in Hz, not {self.band}")

    def beats(
        self,
        recording: Recording,
        positions: NDArray,
        chosen: NDArray | None = None,
        unreadable: NDArray | None = None,
        device: torch.device = _CPU,
    ) -> Iterator[Batch]:
        """Batches for the `chosen` (sorted indices; default all) of a recording's beats."""
        signal = self._conditioned(recording, device)
        rhythm = Rhythm.of(positions, recording.fs, unreadable)
        chosen = np.arange(len(positions)) if chosen is None else chosen
        for number, group in _grouped(chosen, CHUNK_BEATS):
            rr, measured = (part.to(device) for part in rhythm.around(torch.from_numpy(group)))
            if not self.with_patient:
                yield Batch(self._windows(signal, positions[group], self.clean), Context(rr))
                continue
            start = max(number * CHUNK_BEATS - patient.MARGIN, 0)
            stop = min((number + 1) * CHUNK_BEATS + patient.MARGIN, len(positions))
            windows = self._windows(signal, positions[start:stop], self.clean)
            rows = torch.from_numpy(group - start).to(device)
            intervals = rhythm.ending_at(start, stop).to(device)
            compared = patient.compare(windows, intervals, measured, rows, self.before, self.rate)
            yield Batch(windows.index_select(0, rows), Context(rr, *compared))

    def clips(
        self, recording: Recording, centres: NDArray, beats: NDArray, device: torch.device = _CPU
    ) -> Iterator[Batch]:
        """Batches for the clips around `centres`, each with the rhythm at its middle beat."""
        signal = self._conditioned(recording, device)
        rhythm = Rhythm.of(beats, recording.fs)
        for _, group in _grouped(centres, 4 * conditioning.CHUNK_SAMPLES):
            middle = np.searchsorted(beats, group).clip(max=max(len(beats) - 1, 0))
            rr, _ = rhythm.around(torch.from_numpy(middle))
            yield Batch(self._windows(signal, group, centre=False), Context(rr.to(device)))

    def _conditioned(self, recording: Recording, device: torch.device) -> Conditioned:
        return Conditioned(recording, self.rate, clean=self.clean, band=self.band, device=device)

    def _windows(self, signal: Conditioned, positions: NDArray, centre: bool) -> Tensor:
        length, slack = self.before + self.after, round(0.5 * self.rate) + 2
        pieces = []
        for _, group in _grouped(positions, conditioning.CHUNK_SAMPLES):
            at = torch.from_numpy(np.rint(group * signal.ratio).astype(np.int64))
            start = int(at[0]) - self.before - slack
            stretch = signal.samples(start, int(at[-1]) + self.after + slack)
            if centre:
                centres = slope_centres(stretch, at - start, self.rate)
                pieces.append(cut_between_samples(stretch, centres - self.before, length))
            else:
                pieces.append(cut(stretch, (at - start - self.before).to(stretch.device), length))
        return torch.cat(pieces)


def _grouped(values: NDArray, size: int) -> Iterator[tuple[int, NDArray]]:
    """Sorted `values` in the groups that multiples of `size` divide them into, numbered."""
    for group in np.split(values, np.flatnonzero(np.diff(values // size)) + 1):
        if len(group):
            yield int(group[0] // size), group
