"""Packets that a radio link delivered late or twice."""

import numpy as np
from numpy.typing import NDArray

from ecgtorch.io.channel import Values

LATEST = 30.0
"""Seconds by which a packet may be late. Beyond that, the clock was set back."""
LATEST_REPEAT = 1.5


def time_order(ticks: Values, unit: float) -> NDArray[np.int64] | None:
    """The rows in the order of their stamps; None if they are in it, or sorting cannot be trusted.

    Sorting is trusted if it makes the stamps evenly spaced, which jitter or a restart does not.
    """
    is_stamped = np.isfinite(ticks)
    stamps = ticks if is_stamped.all() else ticks[is_stamped]
    if not (stamps[1:] < stamps[:-1]).any():
        return None
    # A row without a stamp of its own moves with the row before it.
    starts = np.flatnonzero(is_stamped)[np.r_[True, stamps[1:] != stamps[:-1]]]
    stamps = ticks[starts]
    lateness = (np.maximum.accumulate(stamps) - stamps) * unit
    if lateness.max() > LATEST:
        return None
    by_time = np.argsort(stamps, kind="stable")
    steps = np.diff(stamps[by_time])
    repeats = by_time[1:][steps == 0]
    if (
        len(repeats) > 0.1 * len(stamps)
        or lateness[repeats].max(initial=0) > LATEST_REPEAT
        or steps[steps > 0].min() < 0.45 * np.median(steps)
    ):
        return None
    by_time = by_time[np.r_[True, steps > 0]]
    starts[0] = 0
    sizes = np.diff(starts, append=len(ticks))[by_time]
    return np.repeat(starts[by_time] - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())
