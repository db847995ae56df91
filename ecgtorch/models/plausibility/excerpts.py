"""A few short excerpts that stand for a recording of any length."""

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core import spans
from ecgtorch.core.events import spans_of
from ecgtorch.findings.beats import LabelledBeats
from ecgtorch.io import Recording
from ecgtorch.models.plausibility.shape import SECONDS

_MOST = 24
_FEWEST_BEATS = 2


def places(found: LabelledBeats) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """Where the excerpts start, and which hold findings: two beats, or half an episode.

    They overlap by half. A long recording gives some from all over, and as many from among its
    findings, so that a minute of ECG in a day of lost contact is not passed over.
    """
    length = round(SECONDS * found.fs)
    count = 2 * found.n_samples // length - 1
    starts = np.linspace(0, found.n_samples - length, count).astype(np.int64)
    beats = found.samples.searchsorted(starts + length) - found.samples.searchsorted(starts)
    has_findings = beats >= _FEWEST_BEATS
    if found.episodes:
        episodes = spans_of(found.episodes, *found.rhythms)
        has_findings |= spans.overlap(episodes, starts, starts + length) >= length / 2
    if count <= _MOST:
        return starts, has_findings
    chosen = np.union1d(_spread(np.arange(count)), _spread(np.flatnonzero(has_findings)))
    return starts[chosen], has_findings[chosen]


def _spread(values: NDArray) -> NDArray:
    return values[:: len(values) // _MOST + 1]


def cut(lead: Recording, starts: NDArray) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The excerpts that are neither flat nor mostly missing, and which of `starts` they have."""
    length = round(SECONDS * lead.fs)
    excerpts = np.array([lead.samples(at, at + length) for at in starts.tolist()], np.float64)
    present = np.isfinite(excerpts)
    for row in np.flatnonzero(~present.all(1)):
        known = np.flatnonzero(present[row])
        is_enough = 2 * len(known) > length
        excerpts[row] = np.interp(range(length), known, excerpts[row, known]) if is_enough else 0
    usable = np.ptp(excerpts, axis=1) > 0
    return excerpts[usable], usable
