"""Bedside monitors mark each breath on the breathing wave with spikes, which pass for beats."""

import numpy as np
from numpy.typing import NDArray

from ecgtorch.models.waves.medians import median

_SIDE, _WIDEST, _APART = 0.04, 0.03, 0.3  # seconds
_TALL, _ROUGH = 0.4, 0.08  # of the usual spike
_MOST_ROUGH = 0.05  # of the time
_FEWEST_EXCERPTS, _IN_TURN = 4, 0.6


def without_breath_marks(excerpts: NDArray[np.float64], fs: float) -> NDArray[np.float64] | None:
    """The wave under thin spikes that point up and down in turn; None if there are none such.

    A heart's spikes keep their direction, or go both ways within one beat.
    """
    lag = round(_SIDE * fs)
    middle, sides = excerpts[:, lag:-lag], (excerpts[:, : -2 * lag], excerpts[:, 2 * lag :])
    wave = middle.clip(np.minimum(*sides), np.maximum(*sides))  # this keeps slopes and steps
    heights = np.abs(middle - wave)
    usual = median(heights.max(1))
    # Bigeminy can point up and down in turn too, but its beats are wider, and have other waves.
    if median((heights > _ROUGH * usual).mean(1)) > _MOST_ROUGH:
        return None
    rows, places = np.nonzero(heights > _TALL * usual)
    is_up = middle[rows, places] > wave[rows, places]

    together, turns = rows[1:] == rows[:-1], is_up[1:] != is_up[:-1]
    is_next = np.diff(places) > _APART * fs
    with_several = set(rows[1:][together & (is_next | turns)].tolist())
    in_turn = with_several - set(rows[1:][together & (is_next != turns)].tolist())
    if len(in_turn) < max(_FEWEST_EXCERPTS, _IN_TURN * len(with_several)):
        return None
    spikes = 1 + np.count_nonzero(~together | is_next | turns)
    if len(places) / spikes > _WIDEST * fs:
        return None
    return np.pad(wave, ((0, 0), (lag, lag)), "edge")
