"""Stretches of a recording, as sorted `(n, 2)` arrays of start and stop samples."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Spans = NDArray[np.int64]


def runs(mask: NDArray[np.bool_]) -> Spans:
    """Where `mask` is true."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    return (padded[1:] != padded[:-1]).nonzero()[0].reshape(-1, 2)


def merge(spans: Spans, within: int = 0) -> Spans:
    """Sort `spans`, and join those that overlap or lie `within` samples of each other."""
    if len(spans) == 0:
        return spans
    spans = spans[np.argsort(spans[:, 0])]
    reached = np.maximum.accumulate(spans[:, 1])
    apart = spans[1:, 0] > reached[:-1] + within
    return np.stack([spans[np.r_[True, apart], 0], reached[np.r_[apart, True]]], 1)


def covers(spans: Spans, positions: NDArray) -> NDArray[np.bool_]:
    """Which `positions` lie in one of the merged `spans`."""
    return np.searchsorted(spans.ravel(), positions, side="right") % 2 == 1


def outside(spans: Spans, others: Spans) -> Spans:
    """The parts of the merged `spans` that the merged `others` do not cover."""
    if len(spans) == 0 or len(others) == 0:
        return spans
    edges = np.unique(np.concatenate([spans.ravel(), others.ravel()]))
    return edges[runs((covers(spans, edges) & ~covers(others, edges))[:-1])]


def grown(values: NDArray, high: float, low: float) -> Spans:
    """Where `values` stay above `low`, if they also pass `high` there."""
    found = runs(values > low)
    peaks = np.searchsorted((values > high).nonzero()[0], found)
    return found[peaks[:, 1] > peaks[:, 0]]


def without(spans: Spans, positions: NDArray, shortest: int) -> Spans:
    """`spans` cut apart at `positions`. Of one that is cut, only pieces of `shortest` stay."""
    inside = positions[covers(spans, positions)]
    pieces = np.sort(np.concatenate([spans.ravel(), inside, inside + 1])).reshape(-1, 2)
    whole = ~np.isin(pieces[:, 1], inside) & ~np.isin(pieces[:, 0], inside + 1)
    return pieces[whole | (np.diff(pieces)[:, 0] >= shortest)]


def overlap(spans: NDArray, starts: ArrayLike, stops: ArrayLike) -> NDArray[np.float64]:
    """How much of each stretch from `starts` to `stops` lies in the sorted, disjoint `spans`."""
    if len(spans) == 0:
        return np.zeros(np.shape(stops))
    corners = np.append(-1.0, spans)
    so_far = np.append(0.0, np.cumsum(np.diff(spans, prepend=spans[:, :1])))
    before, after = (np.interp(np.asarray(at, float), corners, so_far) for at in (starts, stops))
    return after - before
