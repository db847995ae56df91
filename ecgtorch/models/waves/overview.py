"""A recording's usual intervals, from a few strips of it."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.core.spans import overlap
from ecgtorch.findings.beats import LabelledBeats
from ecgtorch.findings.waves import (
    BOUNDARIES,
    INTERVALS,
    P_OFF,
    P_ON,
    PR_MS,
    QRS_MS,
    QRS_OFF,
    QRS_ON,
    QT_MS,
    T_OFF,
    Course,
    MedianBeat,
    Waves,
)
from ecgtorch.io import Recording
from ecgtorch.models.model_file import PRETRAINED_WAVES
from ecgtorch.models.waves.edges import windows
from ecgtorch.models.waves.inputs import FEWEST_BEATS, DelineatorLike, delineator_on, source_of
from ecgtorch.models.waves.intervals import FIBRILLATION, REASONS, UNSEEN, delineate_tape
from ecgtorch.models.waves.medians import median
from ecgtorch.models.waves.network import RATE, Delineator
from ecgtorch.models.waves.pieces import Piece, Source, record_tape

_STRIP = 1280  # samples: a little over 10 s, so that a twelve-lead strip is measured whole
_MOST_STRIPS = 120
_PLACES_TRIED = np.array([4, 3, 5, 2, 6, 1, 7, 0, 8]) / 8  # in a strip's share, the middle first
_FEWEST_FOR_COURSE = 4  # strips
_SAMPLES_AT_ONCE = 2**17
_RECORDINGS_AT_ONCE = 96
_MOST_DRAWN = 64  # beats behind a median beat
_DRAWN = np.arange(round(-0.6 * RATE), round(0.9 * RATE) + 1)
_TOO_FEW = "too few normally conducted beats"


class _Strip(NamedTuple):
    """A row for each usual beat."""

    seconds: float
    boundaries: NDArray[np.float64]
    """In seconds from the beat's mark."""
    intervals: NDArray[np.float64]
    reasons: NDArray[np.int64]
    shapes: NDArray[np.float32]
    """`(leads, beats, samples)`, NaN where there is no signal."""


def measure(
    recordings: Sequence[Recording],
    beats_list: Sequence[LabelledBeats | ArrayLike],
    *,
    model: DelineatorLike = PRETRAINED_WAVES,
    device: torch.device | str | None = None,
) -> list[Waves]:
    """Measure the usual PR, QRS, QT and QTc of each recording.

    This applies the rules of `delineate` to strips of 10 s, spread evenly over the recording: one
    strip up to a minute, 10 in half an hour, and 75 in a day.

    Args:
        recordings: What `ecgtorch.read` gives. Many at once are faster, with the same results.
        beats_list: For each, what `ecgtorch.annotate` gives, or the beats' sample positions.
        model: A delineator, its file or its run folder. By default, the shipped one.
        device: Where the network runs. By default, where it is.

    Returns:
        The `Waves` of each recording, in order.

    Example:
        >>> import ecgtorch
        >>> recording = ecgtorch.open_database("simulated", duration=90).recording("sim00")
        >>> (waves,) = measure([recording], [ecgtorch.annotate(recording)])
        >>> list(waves.intervals())
        ['pr_ms', 'qrs_ms', 'qt_ms', 'qtc_ms']
    """
    if len(recordings) != len(beats_list):
        raise EcgtorchError(
            f"{len(recordings)} recordings came with the beats of {len(beats_list)}"
        )
    delineator, measured = delineator_on(model, device), []
    for first in range(0, len(recordings), _RECORDINGS_AT_ONCE):
        group = slice(first, first + _RECORDINGS_AT_ONCE)
        sources = [
            source_of(recording, beats, delineator.device)
            for recording, beats in zip(recordings[group], beats_list[group], strict=True)
        ]
        strips: dict[Source, list[_Strip]] = {source: [] for source in sources}
        for pieces in _batches([piece for source in sources for piece in _pieces(source)]):
            for piece, strip in zip(pieces, _strips(delineator, pieces), strict=True):
                strips[piece.source].append(strip)
        measured += [_waves(source, strips[source]) for source in sources]
    return measured


def _pieces(source: Source) -> list[Piece]:
    """In each equal share of the recording, the strip that usual beats fill best."""
    beats = source.beats
    if not beats.usual.any():
        return []
    if source.length <= _STRIP:
        return [Piece(source, 0, source.length)]
    count = min(max(math.isqrt(source.length // (15 * RATE)), 1), _MOST_STRIPS)
    share = source.length // count
    starts = (share * np.arange(count)[:, None] + (share - _STRIP) * _PLACES_TRIED).astype(np.int64)
    ends = np.ceil(np.stack([starts, starts + _STRIP]) / source.ratio).astype(np.int64)
    first, last = beats.samples.searchsorted(ends)
    so_far = np.append(0, beats.usual.cumsum())
    usual = so_far[last] - so_far[first]
    readable = 1 - overlap(beats.unreadable, *ends) * source.ratio / _STRIP
    # Shares and not counts, which would favour the fastest stretch and so the shortest QT.
    merit = np.round(5 * readable * usual / np.maximum(last - first, 5)) + np.minimum(usual, 3)
    best = np.arange(count), merit.argmax(1)
    chosen = starts[best][usual[best] > 0]
    if not len(chosen):  # the few usual beats lie between the places tried
        beat = beats.samples[beats.usual][so_far[len(so_far) - 1] // 2] * source.ratio
        chosen = np.clip([int(beat) - _STRIP // 2], 0, source.length - _STRIP)
    return [Piece(source, start, start + _STRIP) for start in chosen.tolist()]


def _batches(pieces: Sequence[Piece]) -> Iterator[list[Piece]]:
    by_shape: dict[tuple[int, int], list[Piece]] = {}
    for piece in pieces:
        by_shape.setdefault(piece.shape, []).append(piece)
    for (leads, length), alike in by_shape.items():
        size = max(_SAMPLES_AT_ONCE // (leads * length), 1)
        yield from (alike[first : first + size] for first in range(0, len(alike), size))


def _strips(delineator: Delineator, pieces: Sequence[Piece]) -> Iterator[_Strip]:
    tape = record_tape(delineator, pieces)
    found = delineate_tape(tape, with_lone_p_waves=False)
    beats = tape.beats[tape.usual]
    places, numbers = np.round(beats).astype(np.int64), tape.piece_at(beats)
    shapes = windows(np.where(tape.dead, np.nan, tape.signal), places, _DRAWN)
    shapes *= tape.scales[:, numbers, None]
    boundaries = found.boundaries[tape.usual] - beats[:, None]
    intervals, reasons = found.intervals[tape.usual], found.reasons[tape.usual]
    firsts = numbers.searchsorted(np.arange(len(pieces) + 1)).tolist()
    for piece, first, last in zip(pieces, firsts, firsts[1:], strict=False):
        rows, rate = slice(first, last), piece.source.rate
        yield _Strip(
            (piece.start + piece.stop) / 2 / rate,
            boundaries[rows] / rate,
            intervals[rows] * (1000 / rate),
            reasons[rows],
            shapes[:, rows].copy(),
        )


def _waves(source: Source, strips: Sequence[_Strip]) -> Waves:
    if sum(len(strip.intervals) for strip in strips) < FEWEST_BEATS:
        return Waves(withheld=dict.fromkeys(INTERVALS, _TOO_FEW))
    intervals = np.concatenate([strip.intervals for strip in strips])
    reasons = np.concatenate([strip.reasons for strip in strips])
    figures, withheld = {}, {}
    for name, value, column in zip(INTERVALS, median(intervals.T), reasons.T, strict=True):
        counts = np.bincount(column, minlength=len(REASONS)).tolist()
        given, judged = counts[0], len(column) - counts[UNSEEN] - counts[FIBRILLATION]
        # Where most beats are refused, the few that pass are more likely slips than sound.
        if given >= FEWEST_BEATS - 1 and 2 * given > judged and 5 * given > len(column):
            figures[name] = round(float(value), 1)
        else:
            withheld[name] = REASONS[1 + int(np.argmax(counts[1:]))]
    places = median(np.concatenate([strip.boundaries for strip in strips]).T)
    shown = {PR_MS: (P_ON, P_OFF), QRS_MS: (QRS_ON, QRS_OFF), QT_MS: (T_OFF,)}
    boundaries = {
        BOUNDARIES[boundary]: float(places[boundary])
        for interval, columns in shown.items()
        for boundary in columns
        if INTERVALS[interval] in figures
    }
    return Waves(
        **{name: figures.get(name) for name in INTERVALS},
        withheld=withheld,
        beats=len(intervals),
        median_beats=_median_beats(source, strips, boundaries),
        boundaries=boundaries,
        course=_course(strips, withheld),
    )


def _median_beats(
    source: Source, strips: Sequence[_Strip], boundaries: dict[str, float]
) -> tuple[MedianBeat, ...]:
    times = _DRAWN / source.rate
    first, last = boundaries.get("p_on_s", -0.2) - 0.1, boundaries.get("t_off_s", 0.4) + 0.12
    drawn = slice(*times.searchsorted([first, last]))
    shapes = np.concatenate([strip.shapes[..., drawn] for strip in strips], 1)
    medians = median(shapes[:, :: -(-shapes.shape[1] // _MOST_DRAWN)].transpose(0, 2, 1))
    return tuple(
        MedianBeat(lead.lead, lead.unit, times[drawn], values)
        for lead, values in zip(source.leads, medians, strict=True)
        if np.isfinite(values).all()
    )


def _course(strips: Sequence[_Strip], withheld: dict[str, str]) -> Course | None:
    if len(strips) < _FEWEST_FOR_COURSE:
        return None
    points = np.stack([median(strip.intervals.T) for strip in strips], 1).round(1)
    counts = np.stack([np.isfinite(strip.intervals).sum(0) for strip in strips], 1)
    points[counts < FEWEST_BEATS] = np.nan
    points[[name in withheld for name in INTERVALS]] = np.nan
    return Course(np.array([strip.seconds for strip in strips]), *points)
