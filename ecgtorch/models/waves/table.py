"""The waves of every beat, as a table."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray

from ecgtorch.findings.beats import LabelledBeats
from ecgtorch.findings.waves import BOUNDARIES, INTERVALS, P_OFF, P_ON
from ecgtorch.io import Recording
from ecgtorch.models.model_file import PRETRAINED_WAVES
from ecgtorch.models.waves.inputs import DelineatorLike, delineator_on, source_of
from ecgtorch.models.waves.intervals import Delineation, delineate_tape
from ecgtorch.models.waves.network import Delineator
from ecgtorch.models.waves.pieces import Piece, Source, WaveTape, record_tape

if TYPE_CHECKING:
    import pandas

COLUMNS = ("sample", *BOUNDARIES, *INTERVALS)

_CORE, _MARGIN = 7552, 320  # samples: a minute, and as far as the network sees
_PIECES_AT_ONCE = 12  # of one lead

Columns = dict[str, NDArray[np.float64]]


def delineate(
    recording: Recording,
    beats: LabelledBeats | ArrayLike,
    *,
    model: DelineatorLike = PRETRAINED_WAVES,
    device: torch.device | str | None = None,
) -> "pandas.DataFrame":
    """Find where each beat's P wave, QRS complex and T wave begin and end.

    Args:
        recording: What `ecgtorch.read` gives. All its ECG leads are used together.
        beats: What `ecgtorch.annotate` gives for it, or the beats' sample positions.
        model: A delineator, its file or its run folder. By default, the shipped one.
        device: Where the network runs. By default, where it is.

    Returns:
        The table of `STEM.waves.csv`, in time order. A row has a beat's `sample`, its boundaries
        in seconds (`p_on_s`, `p_off_s`, `qrs_on_s`, `qrs_off_s`, `t_off_s`) and its intervals
        (`pr_ms`, `qrs_ms`, `qt_ms`, and `qtc_ms` by Fridericia's formula, from the time since
        the beat before). An absent wave and a withheld interval are NaN. A P wave that no beat
        follows has a row with no `sample`.

    Example:
        >>> import ecgtorch
        >>> recording = ecgtorch.open_database("simulated", duration=90).recording("sim00")
        >>> table = ecgtorch.delineate(recording, ecgtorch.annotate(recording))
        >>> bool(60 < table["qrs_ms"].median() < 120)
        True
    """
    import pandas

    columns = joined(wave_chunks(recording, beats, model=model, device=device))
    return pandas.DataFrame(columns).astype({"sample": "Int64"})


def wave_chunks(
    recording: Recording,
    beats: LabelledBeats | ArrayLike,
    *,
    model: DelineatorLike = PRETRAINED_WAVES,
    device: torch.device | str | None = None,
) -> Iterator[Columns]:
    """The rows of `delineate`, a minute at a time, so that memory stays flat.

    Args:
        recording: As for `delineate`, like the other arguments.

    Returns:
        Chunks that map each of `COLUMNS` to an array of floats. NaN is an empty cell, in `sample`
        too. Seconds are rounded to 4 decimals, and milliseconds to 1.

    Example:
        >>> import ecgtorch
        >>> recording = ecgtorch.open_database("simulated", duration=90).recording("sim00")
        >>> len(list(wave_chunks(recording, ecgtorch.annotate(recording))))
        2
    """
    delineator = delineator_on(model, device)
    return _chunks(delineator, source_of(recording, beats, delineator.device))


def joined(chunks: Iterator[Columns]) -> Columns:
    """All of `chunks` as one."""
    parts = list(chunks)
    return {
        name: np.concatenate([np.empty(0), *(part[name] for part in parts)]) for name in COLUMNS
    }


def _chunks(delineator: Delineator, source: Source) -> Iterator[Columns]:
    waiting: list[tuple[Piece, range]] = []
    for piece, core in _pieces(source):
        full = len(waiting) * len(source.leads) >= _PIECES_AT_ONCE
        if waiting and (full or piece.shape != waiting[0][0].shape):
            yield from _tape_chunks(delineator, waiting)
            waiting = []
        waiting.append((piece, core))
    if waiting:
        yield from _tape_chunks(delineator, waiting)


def _pieces(source: Source) -> Iterator[tuple[Piece, range]]:
    """Each piece that holds a beat, with the samples that it answers for."""
    for start in range(0, source.length, _CORE):
        stop = min(start + _CORE + _MARGIN, source.length)
        # The last piece reaches further back, so that its rules have as many beats to go by.
        first = max(min(start - _MARGIN, stop - _CORE - 2 * _MARGIN), 0)
        piece = Piece(source, first, stop)
        if piece.beats.start < piece.beats.stop:
            yield piece, range(start, start + _CORE)


def _tape_chunks(delineator: Delineator, parts: list[tuple[Piece, range]]) -> Iterator[Columns]:
    tape = record_tape(delineator, [piece for piece, _ in parts])
    found = delineate_tape(tape, with_lone_p_waves=True)
    for number, (_, core) in enumerate(parts):
        yield _rows(tape, found, number, core)


def _rows(tape: WaveTape, found: Delineation, number: int, core: range) -> Columns:
    piece, origin = tape.pieces[number], tape.origin(number)
    source, beats = piece.source, tape.piece_at(tape.beats) == number
    samples = source.beats.samples[piece.beats]
    lone = found.lone_p_waves[tape.piece_at(found.lone_p_waves[:, 0]) == number] - origin
    boundaries = np.full((len(samples) + len(lone), len(BOUNDARIES)), np.nan)
    intervals = np.full((len(boundaries), len(INTERVALS)), np.nan)
    boundaries[: len(samples)] = found.boundaries[beats] - origin
    boundaries[len(samples) :, [P_ON, P_OFF]] = lone
    intervals[: len(samples)] = found.intervals[beats]
    columns = [
        np.append(samples, np.full(len(lone), np.nan)),
        *(boundaries.T / source.rate).round(4),
        *(intervals.T * (1000 / source.rate)).round(1),
    ]
    places = np.append(samples * source.ratio, lone[:, 0])
    order = np.argsort(places, kind="stable")
    order = order[(places[order] >= core.start) & (places[order] < core.stop)]
    return {name: column[order] for name, column in zip(COLUMNS, columns, strict=True)}
