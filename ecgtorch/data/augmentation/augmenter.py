"""Random variants of training records."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.data.augmentation.excerpt import Excerpt, qrs_height
from ecgtorch.data.augmentation.noise import Noise, with_tall_t_waves
from ecgtorch.data.augmentation.planting import donor_beats, plant
from ecgtorch.data.databases import Database
from ecgtorch.data.examples import Examples
from ecgtorch.models.preprocessing.conditioning import Conditioned

SPEEDS = (5 / 6, 8 / 9, 14 / 15, 1, 1, 16 / 15, 10 / 9, 6 / 5)
_EXCERPT_BEATS = 800  # between random cuts, on average
_STRIPS = 3  # excerpts of each record that are as short as a watch's recording
_FLUTTER = ["[", "!", "]"]


@dataclass(frozen=True)
class Augmentation:
    """The fields are explained in `conf/augmentation/full.yaml`."""

    leads: int = 2
    planting: float = 0.65
    tall_t_waves: float = 0.2
    noise: float = 1.0
    recorded_noise: bool = False
    usual_beats: float = 0.25


@dataclass(frozen=True)
class _Subject:
    leads: NDArray[np.float32]
    fs: float
    positions: NDArray[np.int64]
    symbols: NDArray[np.str_]
    wanted: NDArray[np.bool_]
    breaks: NDArray[np.int64]
    """Beats that follow flutter or a long unannotated stretch, which no excerpt may span."""


class Augmenter:
    """Holds training records at about `fs` Hz, and makes variants of them."""

    def __init__(
        self, options: Augmentation, database: Database, train: Sequence[Examples], fs: float
    ) -> None:
        if any(examples.beats is not None for examples in train):
            raise EcgtorchError("augmentation works on beats, not clips; set augmentation=none")
        self.options = options
        self.noise = Noise(fs, options.recorded_noise)
        self._subjects = [self._subject(database, examples, fs) for examples in train]
        rng = np.random.default_rng(0)
        self._donors = [
            beat
            for subject in self._subjects
            for lead in subject.leads
            for beat in donor_beats(
                Excerpt(lead, fs, subject.positions, subject.symbols, subject.wanted), rng
            )
        ]

    def excerpts(self, rng: np.random.Generator) -> Iterator[Excerpt]:
        """Every record once, in excerpts that each have their own lead, rhythm, noise and speed."""
        for subject in self._subjects:
            n = len(subject.positions)
            cuts = rng.integers(n, size=n // _EXCERPT_BEATS)
            short = rng.integers(n, size=_STRIPS) + np.array([[0], [1]]) * rng.integers(
                8, 40, _STRIPS
            )
            for first, last in pairwise(
                np.unique(np.r_[0, cuts, short.ravel(), subject.breaks, n].clip(max=n))
            ):
                if last - first >= 6:
                    yield self._varied(self._cut(subject, first, last, rng), rng)

    def _varied(self, excerpt: Excerpt, rng: np.random.Generator) -> Excerpt:
        if rng.random() < self.options.planting:
            excerpt = plant(excerpt, self._donors, rng)
        if rng.random() < self.options.tall_t_waves:
            excerpt = with_tall_t_waves(excerpt, rng)
        excerpt = self.noise.added_to(excerpt, self.options.noise, rng)
        return replace(excerpt, fs=excerpt.fs * rng.choice(SPEEDS))

    def _cut(self, subject: _Subject, first: int, last: int, rng: np.random.Generator) -> Excerpt:
        positions, fs = subject.positions, subject.fs
        start = positions[first] - round(rng.uniform(0.2, 0.6) * fs)
        start = max(start, positions[first - 1] + round(0.15 * fs) if first else 0)
        start = min(start, positions[first])
        stop = positions[last - 1] + round(0.6 * fs)
        stop = min(stop, positions[last] - round(0.1 * fs)) if last < len(positions) else stop
        leads = subject.leads[:, start : max(stop, positions[last - 1] + 1)]
        # A weighted sum of two leads is the lead that another pair of electrodes would see.
        kind, weights = rng.random(), np.zeros(len(leads), np.float32)
        if kind < 0.4:
            weights[:] = rng.normal(size=len(leads))
        else:
            weights[0 if kind < 0.8 else -1] = rng.choice([-1, 1])
        signal, beats = weights @ leads, positions[first:last] - start
        signal /= qrs_height(signal, beats, fs)
        return Excerpt(signal, fs, beats, subject.symbols[first:last], subject.wanted[first:last])

    def _subject(self, database: Database, examples: Examples, fs: float) -> _Subject:
        main = database.recording(examples.record)
        signals = [Conditioned(lead, fs) for lead in (main, *main.others)[: self.options.leads]]
        positions = np.rint(examples.positions * signals[0].ratio).astype(np.int64)
        leads = np.stack([signal.samples(0, signal.n_samples).numpy() for signal in signals])
        leads -= leads.mean(1, keepdims=True)
        leads /= np.array([[qrs_height(lead, positions, fs)] for lead in leads], np.float32)

        marks = database.annotations(examples.record)
        flutter = marks.where(np.isin(marks.symbols, _FLUTTER)).positions_on(main)
        silent = np.flatnonzero(np.diff(positions) > 6 * fs) + 1
        breaks = np.union1d(np.searchsorted(examples.positions, flutter), silent)
        wanted = np.isin(np.arange(len(positions)), examples.chosen)
        return _Subject(leads, signals[0].rate, positions, marks.beats().symbols, wanted, breaks)
