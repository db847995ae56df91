"""Random strips of marked recordings, edited and spoiled, as the network sees them."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.data.augmentation.excerpt import log_uniform
from ecgtorch.data.augmentation.noise import Noise
from ecgtorch.data.waves import edits
from ecgtorch.data.waves.edits import FS, Strip
from ecgtorch.data.waves.marks import WaveMarks
from ecgtorch.io import Recording
from ecgtorch.models.preprocessing.conditioning import Conditioned
from ecgtorch.models.waves.network import RATE, Marking
from ecgtorch.models.waves.pieces import marking_of, qrs_scales

LENGTH = 640
"""Samples of a strip at the network's rate."""

_STEP = FS // RATE
_SOURCE = 8 * FS  # samples that a strip is made from; warping may shorten them
_EDGE = 8  # samples at each end of a source in which no wave is edited


@dataclass(frozen=True)
class StripAugmentation:
    """The share of strips that get each change. See `conf/augmentation/waves.yaml`."""

    rhythms: float = 0.0
    heights: float = 0.0
    timing: float = 0.0
    mixed_leads: float = 0.0
    flips: float = 0.0
    noise: float = 0.0
    recorded_noise: bool = False

    def __post_init__(self) -> None:
        for name, share in asdict(self).items():
            if not (isinstance(share, int | float) and 0 <= share <= 1):
                raise EcgtorchError(f"augmentation.{name} must be from 0 to 1, not {share!r}")


class Strips(NamedTuple):
    signals: Tensor
    """`(n, LENGTH)`"""
    markings: Tensor
    """`(n,)`: each one's `Marking`."""
    tracks: Tensor
    """`(n, 3, LENGTH)`, as `WaveMarks.tracks`."""


class MarkedLead:
    """The marked part of one lead, scaled as the network wants it. Places count its samples."""

    def __init__(self, recording: Recording, marks: WaveMarks) -> None:
        beats = np.round(marks.beats * FS).astype(np.int64)
        plain, clean = Conditioned(recording, FS), Conditioned(recording, RATE, clean=True)
        cleaned = clean.samples(0, clean.n_samples).numpy()
        (scale,) = qrs_scales(cleaned[None], marks.beats * clean.rate)
        self.first, last = (
            max(beats.min() - _SOURCE, 0),
            min(beats.max() + _SOURCE, plain.n_samples),
        )
        self.signal = plain.samples(self.first, last).numpy() / (scale or 1)
        self.tracks = marks.tracks(last, FS)[:, self.first :].copy()
        self.boundaries, self.beats = marks.boundaries * FS - self.first, beats - self.first
        self.marking = Marking.ALL_LEADS if marks.across_leads else marking_of([recording])


class StripMaker:
    """Draws strips from `records`, each a list of leads. `weights` has one for each lead."""

    def __init__(
        self,
        records: Sequence[Sequence[MarkedLead]],
        weights: Sequence[float],
        noise: Noise,
        augmentation: StripAugmentation,
    ) -> None:
        self._leads = [(lead, record) for record in records for lead in record]
        self._chances = np.divide(weights, np.sum(weights))
        self._noise, self._shares = noise, augmentation

    def batch(self, size: int, rng: np.random.Generator) -> Strips:
        chosen = [self._leads[i] for i in rng.choice(len(self._leads), size, p=self._chances)]
        signals, tracks = zip(
            *(self._strip(lead, record, rng) for lead, record in chosen), strict=True
        )
        # End to end, they take the same filters as a recording, all in one pass.
        joined = Recording.from_array(np.concatenate(signals), FS)
        cleaned = Conditioned(joined, RATE, clean=True).samples(0, size * LENGTH)
        markings = torch.tensor([lead.marking for lead, _ in chosen])
        return Strips(cleaned.view(size, LENGTH), markings, torch.from_numpy(np.stack(tracks)))

    def _strip(
        self, lead: MarkedLead, record: Sequence[MarkedLead], rng: np.random.Generator
    ) -> tuple[NDArray, NDArray]:
        strip = self._source(lead, record, rng)
        if rng.random() < self._shares.heights:
            edits.rescale_waves(strip, rng)
        irregular = rng.random() < self._shares.rhythms and edits.edit_rhythm(strip, rng)
        times = edits.warped_times(strip, irregular, self._shares.timing, rng)
        start = rng.integers(max(len(times) - _STEP * LENGTH, 0) + 1)
        wanted = np.arange(start, start + _STEP * LENGTH)
        times, run_out = times.take(wanted, mode="clip"), wanted[::_STEP] >= len(times)
        samples = np.arange(len(strip.signal))
        tracks = np.stack([np.interp(times[::_STEP], samples, track) for track in strip.tracks])
        tracks[:, run_out] = np.nan
        signal = self._spoiled(np.interp(times, samples, strip.signal), rng)
        return signal.astype(np.float32), tracks.astype(np.float32)

    def _source(
        self, lead: MarkedLead, record: Sequence[MarkedLead], rng: np.random.Generator
    ) -> Strip:
        centre = lead.beats[rng.integers(len(lead.beats))] + rng.integers(-FS, FS)
        start = max(min(centre - _SOURCE // 2, len(lead.signal) - _SOURCE), 0)
        place = slice(start, start + _SOURCE)
        signal, other = lead.signal[place].copy(), record[int(rng.integers(len(record)))]
        aligned = (other.first, len(other.signal)) == (lead.first, len(lead.signal))
        if rng.random() < self._shares.mixed_leads and aligned:
            signal += rng.uniform(-0.5, 0.5) * other.signal[place]
        first, last = lead.beats.searchsorted([start, start + _SOURCE])
        boundaries = lead.boundaries[first:last] - start
        boundaries[(boundaries < _EDGE) | (boundaries > len(signal) - _EDGE)] = np.nan
        return Strip(signal, lead.tracks[:, place].copy(), boundaries)

    def _spoiled(self, signal: NDArray, rng: np.random.Generator) -> NDArray:
        n = len(signal)
        signal += log_uniform(rng, 0.0005, 0.006) * rng.standard_normal(n)
        if rng.random() < self._shares.noise:
            for _ in range(2):
                signal += log_uniform(rng, 0.003, 0.06) * self._noise.draw(n, rng)
        # Level ends make no step where one strip meets the next.
        signal -= np.linspace(signal[:_EDGE].mean(), signal[n - _EDGE :].mean(), n)
        polarity = -1 if rng.random() < self._shares.flips else 1
        return signal * (polarity * log_uniform(rng, 0.7, 1.4))
