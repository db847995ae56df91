"""Long stretches with no beat: each is a pause, or else unreadable."""

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core import spans
from ecgtorch.core.spans import Spans
from ecgtorch.io import Recording
from ecgtorch.models.detectors.survey import Survey

_LONG, _LONGEST_PAUSE = 1.5, 62.0  # seconds
_LONGER = 1.5  # than the intervals nearby
_ALWAYS_LONG = 3.0  # seconds, whatever those are
_AFTER, _BEFORE = 0.3, 0.15  # seconds after a beat, and before one, that belong to it
_QUIET = 0.6  # of the slope of a QRS complex
_NEARBY = np.arange(-4, 5)
_ELECTRODE_CHECK = 4.0  # seconds from which a gap is also looked at unfiltered


def with_doubtful(
    unreadable: Spans, ventricular: Spans, beats: NDArray, survey: Survey, recording: Recording
) -> Spans:
    """`unreadable`, and every long gap that is not surely a pause.

    A pause lies between two beats, lasts up to a minute, and is quiet in at least one lead.
    """
    fs = recording.fs
    edges = np.concatenate([[0], beats, [recording.n_samples]])
    lengths = np.diff(edges)
    long = np.flatnonzero(lengths > _LONG * fs)
    if len(long) == 0:
        return unreadable
    usual = np.median(lengths.take(long[:, None] + _NEARBY, mode="clip"), 1)
    long = long[lengths[long] > np.minimum(_LONGER * usual, _ALWAYS_LONG * fs)]
    starts, stops = edges[long], edges[long + 1]
    between = (long > 0) & (long < len(beats))
    pause = between & (stops - starts <= _LONGEST_PAUSE * fs)
    pause &= spans.overlap(unreadable, starts, stops) == 0
    for i in np.flatnonzero(pause):
        nearby = beats.take(long[i] + _NEARBY, mode="clip")
        pause[i] = _is_quiet(starts[i], stops[i], nearby, survey, recording)

    found = np.stack([starts, stops], 1)
    found[long > 0, 0] += round(_AFTER * fs)
    found[long < len(beats), 1] -= round(_BEFORE * fs)
    found = spans.outside(found[~pause], ventricular)
    found = found[np.diff(found)[:, 0] > (_LONG - _AFTER - _BEFORE) * fs - 2]
    return spans.merge(np.concatenate([unreadable, found]))


def _is_quiet(start: int, stop: int, nearby: NDArray, survey: Survey, recording: Recording) -> bool:
    fs, steepness = recording.fs, survey.steepness
    first, last = (np.array([start + _AFTER * fs, stop - _BEFORE * fs]) // survey.block).astype(int)
    inside = steepness[min(first + 1, last - 1) : last].max(0)
    at_beats = steepness.take((nearby / survey.block).astype(int), 0, mode="clip")
    quiet = inside < _QUIET * np.sort(at_beats, 0)[len(nearby) // 2 - 1]
    if stop - start < _ELECTRODE_CHECK * fs:
        return bool(quiet.any())
    leads = [recording, *recording.others]
    return any(_is_attached(leads[i], start, stop) for i in np.flatnonzero(quiet))


def _is_attached(lead: Recording, start: int, stop: int) -> bool:
    """A loose electrode picks up hum, or jumps, and the filters hide both."""
    second = round(lead.fs)

    def greatest_swing(first: int, last: int) -> float:
        samples = lead.samples(first, last)
        whole = samples[: len(samples) // second * second].reshape(-1, second)
        return float(np.ptp(whole, axis=1).max(initial=0))

    beat = min(greatest_swing(at - second // 2, at + 2 * second) for at in (start, stop))
    return greatest_swing(start + second // 2, stop - second // 4) < beat
