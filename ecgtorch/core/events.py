"""Episodes: stretches of a recording that are in one of the rhythms a model can look for."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = ["AF", "RHYTHMS", "VT_VF", "Episode", "overlap", "spans_of"]

AF, VT_VF = RHYTHMS = ("AF", "VT/VF")
"""Atrial fibrillation; and ventricular tachycardia, flutter or fibrillation."""


@dataclass(frozen=True)
class Episode:
    """The samples from `start` up to `stop`, in one of the `RHYTHMS`."""

    rhythm: str
    start: int
    stop: int
    confidence: float
    """From 0 to 1."""


def spans_of(episodes: Iterable[Episode], rhythm: str | None = None) -> NDArray[np.int64]:
    """`(episodes, 2)` start and stop samples, of one rhythm or of all."""
    chosen = [(e.start, e.stop) for e in episodes if rhythm in (None, e.rhythm)]
    return np.array(chosen, np.int64).reshape(-1, 2)


def overlap(spans: NDArray, starts: ArrayLike, stops: ArrayLike) -> NDArray[np.float64]:
    """How much of each stretch from `starts` to `stops` lies in the sorted, disjoint `spans`."""
    if len(spans) == 0:
        return np.zeros(np.shape(stops))
    corners = np.append(-1.0, spans)
    so_far = np.append(0.0, np.cumsum(np.diff(spans, prepend=spans[:, :1])))
    before, after = (np.interp(np.asarray(at, float), corners, so_far) for at in (starts, stops))
    return after - before
