"""The intervals between beats that may hide a P wave, by the rhythm alone."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core import spans
from ecgtorch.core.events import RHYTHMS, spans_of
from ecgtorch.findings.beats import LabelledBeats

_SUDDEN = 1.55  # times the interval beside it; Wenckebach's is well under twice
_LONGER = 1.4  # than the usual interval
_EARLY = 0.85
_SHORTEST_S = 0.8
_SLOW_S = 1.15
_SUDDEN_A_QUESTION, _MOST_A_SECTION = 40, 5  # so that one noisy strip does not hide them all
_SECTION_S, _SLOW_SECTION_S = 600.0, 1200.0


class Question(NamedTuple):
    """Is there block in one section of a recording? Intervals are rows of two beats' samples."""

    focus: NDArray[np.int64]
    """The interval around which the patient's P wave is learnt."""
    sudden: spans.Spans
    """Those much longer than one beside them."""
    possible: spans.Spans
    """All that could hide a P wave."""

    @property
    def is_slow(self) -> bool:
        return not len(self.sudden)


def questions_of(beats: LabelledBeats) -> list[Question]:
    """A few for each section with sudden long intervals, and one for each with a slow rhythm."""
    seconds = (beats.samples[1:] - beats.samples[:-1]) / beats.fs
    if len(seconds) < 2:
        return []
    pairs = seconds[:-1], seconds[1:]
    shorter, longer = np.minimum(*pairs), np.maximum(*pairs)
    if not ((shorter > _SLOW_S) | (longer > np.maximum(_SUDDEN * shorter, _SHORTEST_S))).any():
        return []  # as most short recordings do, and quickly
    before, after = np.append(seconds[0], seconds[:-1]), np.append(seconds[1:], seconds[-1])
    is_possible = seconds > _SHORTEST_S
    # A P wave after an early ventricular beat finds the heart busy. An escape beat is not early.
    is_possible &= (beats.labels[:-1] != "V") | (before > _SLOW_S)
    # An early atrial beat brings a pause too, but among long intervals any beat may seem early.
    is_possible &= (beats.labels[:-1] != "S") | ((seconds > _SLOW_S) & (before > _EARLY * after))
    intervals = np.stack([beats.samples[:-1], beats.samples[1:]], 1)
    if len(beats.unreadable) or beats.episodes:
        excluded = np.concatenate([beats.unreadable, spans_of(beats.episodes, *RHYTHMS)])
        is_possible &= spans.overlap(spans.merge(excluded), *intervals.T) == 0
    sudden = (is_possible & (seconds > _SUDDEN * _usual_beside(seconds, beats.labels))).nonzero()[0]
    if len(sudden):
        sudden = sudden[may_hold_block(seconds[sudden], usual_around(seconds, sudden))]
    # The shortest of each three in a row, so that one long interval is no slow rhythm.
    lengths = seconds * is_possible
    slowness = np.minimum(np.minimum(lengths[:-2], lengths[1:-1]), lengths[2:])

    def sections(rows: NDArray[np.int64], length: float) -> Iterator[tuple[NDArray, spans.Spans]]:
        """The `rows` in each section that has any, and its possible intervals."""
        size = round(length * beats.fs)
        numbers = beats.samples[rows] // size
        for number in sorted(set(numbers.tolist())):
            inside = slice(*beats.samples[:-1].searchsorted([number * size, (number + 1) * size]))
            yield rows[numbers == number], intervals[inside][is_possible[inside]]

    questions = [
        Question(intervals[part[len(part) // 2]], intervals[part], possible)
        for rows, possible in sections(sudden, _SECTION_S)
        for part in np.array_split(rows, min(1 + len(rows) // _SUDDEN_A_QUESTION, _MOST_A_SECTION))
    ]
    return questions + [
        Question(intervals[rows[slowness[rows].argmax()] + 1], intervals[:0], possible)
        for rows, possible in sections((slowness > _SLOW_S).nonzero()[0], _SLOW_SECTION_S)
    ]


def usual_around(intervals: NDArray[np.float64], rows: NDArray[np.int64]) -> NDArray[np.float64]:
    """The second longest of the four `intervals` around each row, which no early beat sets."""
    padded = np.concatenate([[np.inf] * 2, intervals, [np.inf] * 2])
    nearby = np.sort(padded[rows[:, None] + np.array([0, 1, 3, 4])])
    return np.where(np.isinf(nearby[:, 2]), nearby[:, 1], nearby[:, 2])


def may_hold_block(seconds: NDArray[np.float64], usual: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which intervals are more than the pause after an early beat."""
    return (seconds > _LONGER * usual) | (seconds > _SLOW_S)


def _usual_beside(seconds: NDArray[np.float64], labels: NDArray[np.str_]) -> NDArray[np.float64]:
    """The shorter of the intervals before and after each, if it does not end in an early beat."""

    def shorter(values: NDArray[np.float64]) -> NDArray[np.float64]:
        padded = np.concatenate([[np.inf], values, [np.inf]])
        return np.minimum(padded[:-2], padded[2:])

    is_early = (labels[1:] == "S") | (labels[1:] == "V")
    usual = shorter(np.where(is_early, np.inf, seconds))
    # Where every third P wave is blocked, every other beat looks like an early atrial one.
    return np.where(np.isinf(usual), shorter(np.where(labels[1:] == "V", np.inf, seconds)), usual)
