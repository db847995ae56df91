"""Unreadable stretches, as sorted `(n, 2)` arrays of start and stop samples."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Spans = NDArray[np.int64]

_LONGEST_BRIDGED = 0.05  # seconds of missing samples in which no beat can hide
_SHORTEST_FLAT = 1.5  # seconds
_FLAT_BLOCK = 0.1  # seconds
_IDLE, _IDLE_AT_END = 630, 40  # such blocks: longer than any pause; and where none can be
_IDLE_STEPS = 2.5  # of the converter, within a block


class Detection(NamedTuple):
    positions: NDArray[np.int64]
    unreadable: Spans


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


def dead_spans(source: NDArray, start: int, fs: float) -> Spans:
    """Where `source`, a recording from sample `start` on, is missing, flat or stuck at a rail."""
    blocks, skip = _in_blocks(source, start, fs)
    block = blocks.shape[1]
    flat = blocks[:, 0] == blocks[:, -1]
    flat[flat] = (blocks[flat] == blocks[flat, :1]).all(1)
    known = np.isfinite(source)
    if not flat.any() and known.all():
        return np.empty((0, 2), np.int64)
    stuck = runs(flat) * block + skip
    # One block more either way takes in the jump to the rail, which looks like a beat.
    stuck = stuck[np.diff(stuck)[:, 0] >= _SHORTEST_FLAT * fs] + (-block, block)
    missing = runs(~known)
    missing = missing[np.diff(missing)[:, 0] > _LONGEST_BRIDGED * fs]
    return merge(np.concatenate([stuck, missing])) + start


def idle_spans(source: NDArray, start: int, fs: float) -> Spans:
    """Where only the last bit or two of `source` move, as when the electrodes are off.

    Scaled to the height of an ECG, that flicker would pass for beats.
    """
    blocks, skip = _in_blocks(source, start, fs)
    last = len(blocks) - _IDLE_AT_END
    # Each span holds one of these few stretches, and most recordings have none.
    probes = np.append(np.arange(0, last, _IDLE - _IDLE_AT_END), last)[:, None]
    if last < 0 or not _is_idle(blocks[probes + np.arange(0, _IDLE_AT_END, 4)]).all(1).any():
        return np.empty((0, 2), np.int64)
    found = runs(_is_idle(blocks))
    at_end = (found[:, 0] == 0) | (found[:, 1] == len(blocks))
    found = found[np.diff(found)[:, 0] >= np.where(at_end, _IDLE_AT_END, _IDLE)]
    return (found + np.array([-1, 1])) * blocks.shape[1] + skip + start


def _is_idle(blocks: NDArray) -> NDArray[np.bool_]:
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.abs(np.diff(blocks))
        least = steps.min(-1, where=steps > 0, initial=np.inf)
        return np.ptp(blocks, axis=-1) <= _IDLE_STEPS * least


def _in_blocks(source: NDArray, start: int, fs: float) -> tuple[NDArray, int]:
    """Whole blocks, counted from the recording's first sample; and the samples before them."""
    block = max(round(_FLAT_BLOCK * fs), 2)
    skip = -start % block
    return source[skip : skip + (len(source) - skip) // block * block].reshape(-1, block), skip
