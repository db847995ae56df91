"""The kinds of event that a model can look for, and the episodes that it finds of them.

The summary, the report, the review page, the batch table and scoring all follow `EVENT_KINDS`.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ecgtorch.core.spans import Spans

AF, VT_VF = "AF", "VT/VF"


@dataclass(frozen=True)
class EventKind:
    name: str
    title: str
    """In plain words."""
    seriousness: int
    """The higher, the sooner a reader is shown it."""
    colour: str
    key: str
    """The name as it stands in a column's heading or a style sheet."""
    wfdb_notes: tuple[str, ...]
    """The rhythm notes that mean it. The first is the one that is written."""
    unscored_notes: tuple[str, ...]
    """Under these notes of a reference, reporting it is neither right nor wrong."""
    spoils_variability: bool


EVENT_KINDS = {
    kind.name: kind
    for kind in (
        EventKind(
            AF,
            "atrial fibrillation",
            seriousness=1,
            colour="#9a6700",
            key="af",
            wfdb_notes=("(AFIB",),
            unscored_notes=("(AFL",),
            spoils_variability=True,
        ),
        EventKind(
            VT_VF,
            "ventricular tachycardia, flutter or fibrillation",
            seriousness=2,
            colour="#a8235d",
            key="vt_vf",
            wfdb_notes=("(VT", "(VF", "(VFL", "(VFIB"),
            unscored_notes=("(NOISE",),
            spoils_variability=True,
        ),
    )
}


@dataclass(frozen=True)
class Episode:
    """A stretch of a recording that resembles one rhythm.

    Attributes:
        rhythm: `"AF"` or `"VT/VF"`.
        start: Its first sample.
        stop: The sample after its last.
        confidence: The model's, from 0 to 1.
    """

    rhythm: str
    start: int
    stop: int
    confidence: float


def spans_of(episodes: Iterable[Episode], *rhythms: str) -> Spans:
    """The start and stop samples of the episodes of those `rhythms`."""
    chosen = [(e.start, e.stop) for e in episodes if e.rhythm in rhythms]
    return np.array(chosen, np.int64).reshape(-1, 2)
