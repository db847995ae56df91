"""Rules for where a lead carries no signal at all."""

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core.spans import Spans, merge, runs

_LONGEST_BRIDGED = 0.05  # seconds of missing samples in which no beat can hide
_SHORTEST_FLAT = 1.5  # seconds
_FLAT_BLOCK = 0.1  # seconds
_IDLE, _IDLE_AT_END = 630, 40  # blocks: longer than any pause; and less at an end
_IDLE_STEPS = 2.5  # the converter's smallest steps that an idle block spans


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
