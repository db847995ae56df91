"""The labelled beats or clips of one record."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import torch
from numpy.typing import NDArray

from ecgtorch.data.databases import Database
from ecgtorch.detectors import engin
from ecgtorch.errors import EcgtorchError, require_choice
from ecgtorch.io import Recording
from ecgtorch.labels import UNLABELLED, Scheme, encode
from ecgtorch.preprocessing import Batch, Preprocessing


@dataclass(frozen=True)
class Examples:
    """Every beat or clip of a record, and which of them a protocol has `chosen`."""

    record: str
    positions: NDArray[np.int64]
    labels: NDArray[np.int64]
    chosen: NDArray[np.int64]
    beats: NDArray[np.int64] | None = None
    """The record's beats, where `positions` are the centres of clips."""

    def only(self, chosen: NDArray) -> "Examples":
        return replace(self, chosen=np.sort(chosen))

    def of_class(self, label: int) -> NDArray[np.int64]:
        return self.chosen[self.labels[self.chosen] == label]

    def batches(
        self, recording: Recording, preprocessing: Preprocessing, device: torch.device
    ) -> Iterator[Batch]:
        if self.beats is None:
            return preprocessing.beats(recording, self.positions, self.chosen, device=device)
        return preprocessing.clips(recording, self.positions[self.chosen], self.beats, device)


def beats_of(database: Database, record: str, scheme: Scheme, skip_ends: bool) -> Examples:
    recording, marks = database.recording(record), database.annotations(record).beats()
    positions = marks.positions_on(recording)
    labels = encode(marks.symbols, scheme)
    usable = labels != UNLABELLED
    if skip_ends:
        usable[:1] = usable[-1:] = False
    return Examples(record, positions, labels, np.flatnonzero(usable))


def clips_of(
    database: Database, record: str, scheme: Scheme, seconds: float, shares: dict[str, float]
) -> Examples:
    """Clips end to end. One has a class when that share of its beats does; half by default."""
    recording = database.recording(record)
    length = round(seconds * recording.fs)
    if recording.n_samples < length:
        raise EcgtorchError(
            f"{record}: {recording.duration:.1f} s is shorter than protocol.clip={seconds:g}"
        )
    centres = np.arange(recording.n_samples // length) * length + length // 2
    if (name := database.clip_class(record)) is not None:
        require_choice("class folder", name, scheme)
        labels = np.full(len(centres), list(scheme).index(name))
        beats = engin.detect(torch.tensor(recording.signal), recording.fs).numpy()
    else:
        every = beats_of(database, record, scheme, skip_ends=False)
        beats, counts = every.positions, np.zeros((len(centres) + 1, len(scheme) + 1))
        np.add.at(counts, (beats // length, every.labels), 1)
        share = counts[:-1, :-1] / counts[:-1].sum(1, keepdims=True).clip(min=1)
        enough = share >= [shares.get(name, 0.5) for name in scheme]
        labels = np.where(enough.any(1), enough.argmax(1), UNLABELLED)
    return Examples(record, centres, labels, np.flatnonzero(labels != UNLABELLED), beats)
