"""Stretches of recordings, laid end to end so that many are delineated at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray

from ecgtorch.core import spans
from ecgtorch.io import Recording, names
from ecgtorch.models.detectors.dead import dead_spans
from ecgtorch.models.preprocessing.conditioning import Conditioned
from ecgtorch.models.waves.network import RATE, Delineator, Marking

_QRS_REACH = round(0.08 * RATE)
_HIGHEST = 100  # QRS heights; a wild sample would overflow when it is squared
_GAP = 128  # samples around each piece, which is further than any search reaches
_ROUND = 256  # samples; pieces of about one length share a batch


class Beats(NamedTuple):
    """What the delineator needs to know of a recording's beats. Spans count its samples."""

    samples: NDArray[np.int64]
    usual: NDArray[np.bool_]
    """The normally conducted beats."""
    ventricular: NDArray[np.bool_]
    unreadable: spans.Spans
    fibrillation: spans.Spans


class Source:
    """A recording's leads at the network's rate, with its beats."""

    def __init__(self, recording: Recording, beats: Beats, device: torch.device) -> None:
        self.recording, self.beats = recording, beats
        self.leads = (recording, *recording.others)
        self.conditioned = [
            Conditioned(lead, RATE, clean=True, device=device) for lead in self.leads
        ]
        main = self.conditioned[0]
        self.rate, self.ratio, self.length = main.rate, main.ratio, main.n_samples


class Piece(NamedTuple):
    """`start` and `stop` count samples at the network's rate."""

    source: Source
    start: int
    stop: int

    @property
    def shape(self) -> tuple[int, int]:
        """Leads and padded length. Only pieces of one shape go on a tape together."""
        return len(self.source.leads), -(-(self.stop - self.start) // _ROUND) * _ROUND

    @property
    def beats(self) -> slice:
        # Whole numbers, since NumPy would copy all the beats to compare them with fractions.
        ends = np.ceil(np.array([self.start, self.stop]) / self.source.ratio).astype(np.int64)
        return slice(*self.source.beats.samples.searchsorted(ends))


@dataclass(frozen=True)
class WaveTape:
    """Pieces of one shape in a row. Tracks are `(leads, time)`, and the rest has a row a beat."""

    pieces: Sequence[Piece]
    signal: NDArray[np.float32]
    """Scaled so that a QRS complex spans about 1, and stands upright."""
    scales: NDArray[np.float32]
    """`(leads, pieces)`: what turns `signal` back into the recording's unit."""
    dead: NDArray[np.bool_]
    fibrillation: NDArray[np.bool_]
    """`(time,)`"""
    p: NDArray[np.float32]
    qrs: NDArray[np.float32]
    t: NDArray[np.float32]
    beats: NDArray[np.float64]
    usual: NDArray[np.bool_]
    ventricular: NDArray[np.bool_]

    @property
    def pitch(self) -> int:
        """Samples from one piece's start to the next one's."""
        return self.signal.shape[1] // len(self.pieces)

    @cached_property
    def _lost_so_far(self) -> NDArray[np.int32]:
        return self.dead.all(0).cumsum(dtype=np.int32)

    def is_broken(self, starts: NDArray, stops: NDArray) -> NDArray[np.bool_]:
        """Whether all the leads are dead at some time between each start and its stop."""
        before, after = self._lost_so_far.take(np.array([starts, stops], np.int64), mode="clip")
        return after > before

    def piece_at(self, places: NDArray) -> NDArray[np.int64]:
        return (places // self.pitch).astype(np.int64)

    def origin(self, piece: int) -> int:
        """The place on the tape that the start of a piece's recording would have."""
        return piece * self.pitch + _GAP - self.pieces[piece].start


def record_tape(delineator: Delineator, pieces: Sequence[Piece]) -> WaveTape:
    """Read `pieces`, which have one shape and a beat or more each, and run the network."""
    leads, length = pieces[0].shape
    shape = leads, len(pieces), length + 2 * _GAP
    signal, dead = np.zeros(shape, np.float32), np.ones(shape, bool)
    fibrillation = np.zeros(shape[1:], bool)
    places, usual, ventricular = [], [], []
    for number, piece in enumerate(pieces):
        source, inside = piece.source, slice(_GAP, _GAP + piece.stop - piece.start)
        dead[:, number, inside] = False
        for lead, conditioned in enumerate(source.conditioned):
            cleaned, raw, raw_start = conditioned.with_source(piece.start, piece.stop)
            signal[lead, number, inside] = cleaned.cpu().numpy()
            # Past its ends a recording is held level, which is not a dead lead.
            raw = raw[max(-raw_start, 0) : source.recording.n_samples - raw_start]
            lost = dead_spans(raw, max(raw_start, 0), source.recording.fs)
            _mark(dead[lead, number, inside], lost, piece)
        _mark(dead[:, number, inside], source.beats.unreadable, piece)
        _mark(fibrillation[number, inside], source.beats.fibrillation, piece)
        beats, offset = piece.beats, number * shape[2] + _GAP - piece.start
        places.append(source.beats.samples[beats] * source.ratio + offset)
        usual.append(source.beats.usual[beats])
        ventricular.append(source.beats.ventricular[beats])
    signal[dead | ~np.isfinite(signal)] = 0
    measured = [
        at[chosen] if chosen.any() else at for at, chosen in zip(places, usual, strict=True)
    ]
    scales = np.stack([qrs_scales(signal.reshape(leads, -1), at) for at in measured], 1)
    dead |= scales[..., None] == 0
    with np.errstate(over="ignore"):
        signal /= np.where(scales == 0, np.inf, scales)[..., None]
    signal.clip(-_HIGHEST, _HIGHEST, out=signal)
    markings = torch.tensor([marking_of(piece.source.leads) for piece in pieces]).repeat(leads)
    p, qrs, t = _probabilities(delineator, signal, markings) * ~dead.reshape(leads, -1)
    return WaveTape(
        pieces,
        signal.reshape(leads, -1),
        scales,
        dead.reshape(leads, -1),
        fibrillation.ravel(),
        p,
        qrs,
        t,
        np.concatenate(places),
        np.concatenate(usual),
        np.concatenate(ventricular),
    )


def _mark(mask: NDArray[np.bool_], found: spans.Spans, piece: Piece) -> None:
    if len(found):
        places = found * piece.source.ratio - piece.start
        for start, stop in places[(places[:, 1] > 0) & (places[:, 0] < mask.shape[-1])]:
            mask[..., max(int(start), 0) : int(stop) + 1] = True


def marking_of(leads: Sequence[Recording]) -> Marking:
    if len(leads) > 1:
        return Marking.ALL_LEADS
    is_other = names.standard_lead(leads[0].lead) not in ("II", "")
    return Marking.OTHER_LEAD if is_other else Marking.LEAD_II


def qrs_scales(signal: NDArray[np.float32], beats: NDArray) -> NDArray[np.float32]:
    """Each lead's usual QRS height, negative where it points down: so polarity cannot matter."""
    around = beats.astype(np.int64)[:, None] + np.arange(-_QRS_REACH, _QRS_REACH + 1)
    complexes = signal.take(around, axis=1, mode="clip")
    highest, lowest = complexes.max(2), complexes.min(2)
    heights = np.sort(highest - lowest)
    middle = (len(beats) + (heights == 0).sum(1) - 1) // 2  # of the beats where it is not dead
    return np.copysign(heights[np.arange(len(signal)), middle], (highest + lowest).sum(1))


@torch.inference_mode()
def _probabilities(
    delineator: Delineator, signal: NDArray[np.float32], markings: torch.Tensor
) -> NDArray[np.float32]:
    """`(leads, pieces, time)` to `(3, leads, pieces * time)`."""
    inside = slice(_GAP, signal.shape[2] - _GAP)
    rows = torch.from_numpy(signal).flatten(0, 1)[:, inside].to(delineator.markings)
    found = np.zeros((3, len(rows), signal.shape[2]), np.float32)
    at_once = max(2**14 // rows.shape[1], 1) if rows.is_cpu else len(rows)  # to stay in the cache
    for first in range(0, len(rows), at_once):
        part = slice(first, first + at_once)
        logits = torch.stack(delineator(rows[part], markings[part].to(rows.device)))
        found[:, part, inside] = logits.sigmoid().float().cpu().numpy()
    return found.reshape(3, len(signal), -1)
