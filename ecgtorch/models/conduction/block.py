"""Heart block: P waves, on time and of the patient's own shape, that no beat follows.

The delineator is slow, so it reads one strip for each question. That gives the shape of the P
wave, which is then sought in the other intervals in question.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray

from ecgtorch.core import spans
from ecgtorch.core.spans import Spans
from ecgtorch.findings.beats import LabelledBeats
from ecgtorch.io import Recording
from ecgtorch.models.conduction.matching import Places, blocked_p_waves
from ecgtorch.models.conduction.questions import Question, questions_of
from ecgtorch.models.conduction.spikes import first_leads
from ecgtorch.models.conduction.templates import Template, template_of
from ecgtorch.models.model_file import PRETRAINED_WAVES
from ecgtorch.models.waves.inputs import delineator_on, source_of
from ecgtorch.models.waves.network import RATE
from ecgtorch.models.waves.p_waves import find_p_waves
from ecgtorch.models.waves.pieces import Piece, Source, record_tape

_STRIP, _SLOW_STRIP = 768, 1280  # samples at `RATE`: 6 s, and a twelve-lead strip whole
_STRIPS_AT_ONCE = 32
_SURE = 0.4  # the delineator's probability of a P wave
_SAME_WAVE = 0.08 * RATE
_FEWEST_AGREED = 2
_AS_LONG = 0.8  # of an interval with block
_CONTEXT_S, _READ_ACROSS_S = 3.0, 10.0
_SPARE = RATE  # of that context, which is not worth reading a strip again for
_STANDS_IN_S = 300.0
_HALF_P_S = 0.05


class _Strip(NamedTuple):
    piece: Piece
    signal: NDArray[np.float32]
    p_waves: Places
    """The centres of those that the delineator is sure of, from the strip's start."""
    template: Template | None


def find_block(
    recordings: Sequence[Recording], found: Sequence[LabelledBeats], device: torch.device
) -> list[Spans]:
    """The spans of each recording's blocked P waves."""
    by_shape: dict[tuple[int, int], list[tuple[int, Question, Piece]]] = defaultdict(list)
    for number, (recording, beats) in enumerate(zip(recordings, found, strict=True)):
        if questions := questions_of(beats):
            leads = replace(recording, others=first_leads(recording)[1:])
            source = source_of(leads, beats, device)
            for question in questions:
                piece = _piece_for(question, source)
                by_shape[piece.shape].append((number, question, piece))

    centres = [np.empty(0, np.int64)] * len(recordings)
    for _, asked in sorted(by_shape.items()):
        strips = _strips([piece for *_, piece in asked], device)
        for (number, question, _), strip in zip(asked, _with_stand_ins(strips), strict=True):
            centres[number] = np.union1d(centres[number], _answer(question, strip, centres[number]))
    return [_around(places, beats) for places, beats in zip(centres, found, strict=True)]


def _piece_for(question: Question, source: Source) -> Piece:
    interval = question.focus
    length = _SLOW_STRIP if question.is_slow else _STRIP
    # Of a long standstill, the start: the beats before it show the P wave and give the scale.
    middle = min(interval.mean() * source.ratio, interval[0] * source.ratio + RATE)
    start = max(min(int(middle) - length // 2, source.length - length), 0)
    return Piece(source, start, min(start + length, source.length))


def _strips(pieces: Sequence[Piece], device: torch.device) -> Iterator[_Strip]:
    delineator = delineator_on(PRETRAINED_WAVES, device)
    for first in range(0, len(pieces), _STRIPS_AT_ONCE):
        tape = record_tape(delineator, pieces[first : first + _STRIPS_AT_ONCE])
        p_waves = find_p_waves(tape)
        centres = np.rint((p_waves.onsets + p_waves.ends) / 2).astype(np.int64)
        centres = centres[p_waves.confidence > _SURE]
        for number, piece in enumerate(tape.pieces):
            start, stop = (tape.origin(number) + end for end in (piece.start, piece.stop))
            signal = tape.signal[:, start:stop] * tape.scales[:, number, None]
            inside = centres[(centres >= start) & (centres < stop)] - start
            template = template_of(signal, tape.qrs[:, start:stop].max(0), inside, _beats_in(piece))
            yield _Strip(piece, signal, inside, template)


def _with_stand_ins(strips: Iterable[_Strip]) -> Iterator[_Strip]:
    """A strip too noisy to show the P wave takes that of one shortly before it."""
    last_clear = None
    for strip in strips:
        if strip.template is not None:
            last_clear = strip
        elif (
            last_clear is not None
            and last_clear.piece.source is strip.piece.source
            and abs(strip.piece.start - last_clear.piece.start) < _STANDS_IN_S * RATE
        ):
            strip = strip._replace(template=last_clear.template)
        yield strip


def _answer(question: Question, strip: _Strip, known: Places) -> Places:
    """The recording's samples at blocked P waves, in intervals that hold none of the `known`."""
    template = strip.template
    if template is None:
        return known[:0]
    if question.is_slow:
        found = _agreed_in_strip(question.possible, strip, template)
    else:
        found = _search(question.sudden, strip, template, on_t=False)
    if not len(found):
        return found
    # A block that lasts has a sudden interval only where it starts and where it ends.
    lengths = np.diff(question.possible)[:, 0]
    blocked_length = np.median(lengths[_holding(question.possible, found)])
    long = question.possible[lengths > _AS_LONG * blocked_length]
    if not question.is_slow:
        spells = spans.merge(long)
        long = long[spans.covers(spells[_holding(spells, found)], long[:, 0])]
    unsearched = long[~_holding(long, np.union1d(known, found))]
    return np.append(found, _search(unsearched, strip, template, on_t=question.is_slow))


def _agreed_in_strip(intervals: Spans, strip: _Strip, template: Template) -> Places:
    """In a steady rhythm a T or U wave may come on time, so the delineator must agree."""
    beats = _beats_in(strip.piece)
    blocked = blocked_p_waves(strip.signal, beats, template, on_t=True)
    distances = np.abs(blocked[:, None] - strip.p_waves).min(1, initial=_SLOW_STRIP)
    found = _within(intervals, blocked[distances < _SAME_WAVE], strip.piece)
    return found if len(found) >= _FEWEST_AGREED else found[:0]


def _search(intervals: Spans, strip: _Strip, template: Template, *, on_t: bool) -> Places:
    source, found = strip.piece.source, [np.empty(0, np.int64)]
    context = np.array([-_CONTEXT_S, _CONTEXT_S]) * RATE
    stretches = (intervals * source.ratio + context).astype(np.int64).clip(0, source.length)
    for start, stop in spans.merge(stretches, round(_READ_ACROSS_S * RATE)).tolist():
        piece, signal = strip.piece, strip.signal
        if start + _SPARE < piece.start or stop - _SPARE > piece.stop:
            piece = Piece(source, start, stop)
            leads = [lead.samples(start, stop) for lead in source.conditioned]
            signal = torch.stack(leads).cpu().numpy()
        blocked = blocked_p_waves(signal, _beats_in(piece), template, on_t=on_t)
        found.append(_within(intervals, blocked, piece))
    return np.concatenate(found)


def _beats_in(piece: Piece) -> NDArray[np.float64]:
    return piece.source.beats.samples[piece.beats] * piece.source.ratio - piece.start


def _within(intervals: Spans, places: Places, piece: Piece) -> Places:
    """Those of a piece's `places` that lie in `intervals`, as the recording's samples."""
    samples = np.rint((places + piece.start) / piece.source.ratio).astype(np.int64)
    return samples[spans.covers(intervals, samples)]


def _holding(intervals: Spans, samples: Places) -> NDArray[np.bool_]:
    before, after = samples.searchsorted(intervals.T)
    return after > before


def _around(centres: Places, beats: LabelledBeats) -> Spans:
    if not len(centres):
        return np.empty((0, 2), np.int64)
    half = round(_HALF_P_S * beats.fs)
    return spans.merge((centres[:, None] + (-half, half)).clip(0, beats.n_samples))
