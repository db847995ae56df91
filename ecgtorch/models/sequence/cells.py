"""A lead as it was recorded, measured in cells of a tenth of a second.

The networks see a signal that is filtered and magnified until anything looks like an ECG. Whether
a stretch is quiet beside the patient's beats shows only in the samples themselves.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtorch.io import Recording

CELL_S = 0.1

_SMOOTHING_S = 0.04  # a Hann window this long takes out 50 Hz and 60 Hz
_SLOPE_S, _BEND_S = 0.02, 0.12
_AROUND_BEAT = np.arange(-1, 2)  # cells
_FARTHEST_S = 10.0  # between beats that are fetched at once


class Cells(NamedTuple):
    """Each is `(cells,)`, and NaN near missing samples."""

    slope: NDArray
    """The greatest change in 20 ms, which is large in a narrow complex."""
    bend: NDArray
    """The greatest departure from a straight line: large in a wide complex, but not in wander."""
    hiss: NDArray
    """The mean size of what smoothing takes out: hum, and noise from muscle and amplifier."""
    level: NDArray

    @classmethod
    def of(cls, lead: Recording, start: int, count: int) -> "Cells":
        """`count` cells from sample `start`."""
        size, near, far = cell_size(lead.fs), round(_SLOPE_S * lead.fs), round(_BEND_S * lead.fs)
        n = count * size
        raw, smooth = smoothed(lead, start - far, start + n + far)
        middle = smooth[far : far + n]
        slope = smooth[far + near : far + near + n] - middle
        bend = (smooth[:n] + smooth[2 * far : 2 * far + n]) / 2 - middle
        hiss = np.diff((raw - smooth)[far : far + n + 1])
        slope, bend, hiss = np.abs([slope, bend, hiss]).reshape(3, count, size)
        return cls(slope.max(1), bend.max(1), hiss.mean(1), middle[::size])


class Usual(NamedTuple):
    """A lead while the heart beats: `slope` and `bend` at the beats, the others between them."""

    slope: float
    bend: float
    hiss: float
    level: float

    @classmethod
    def of(cls, lead: Recording, beats: NDArray) -> "Usual":
        at_beats, between = around(lead, beats)
        slope, bend = (quantile(values, 0.5) for values in at_beats)
        return cls(slope, bend, quantile(between.hiss, 0.25), quantile(between.level, 0.5))

    def sizes(self, slope: NDArray, bend: NDArray) -> NDArray:
        """Of deflections, where a usual beat has 1."""
        return (slope / self.slope + bend / self.bend) / 2


def smoothed(lead: Recording, start: int, stop: int) -> tuple[NDArray, NDArray]:
    """The samples, and the same without hum. Past the recording's ends, the signal is held."""
    window = _window(lead.fs)
    half = len(window) // 2
    first, last = start - half, stop + half
    inside = min(max(first, 0), lead.n_samples - 1)
    raw = lead.samples(inside, max(last, inside + 1)).astype(np.float64)
    if len(raw) < last - first:
        raw = raw.take(np.arange(first, last) - inside, mode="clip")
    raw[np.isinf(raw)] = np.nan
    return raw[half:-half], np.convolve(raw, window, "valid")


def around(lead: Recording, beats: NDArray) -> tuple[NDArray, Cells]:
    """The slope and bend of each of a few beats, `(2, beats)`; and the cells around them."""
    size, peaks, parts = cell_size(lead.fs), [], []
    for group in np.split(beats, np.flatnonzero(np.diff(beats) > _FARTHEST_S * lead.fs) + 1):
        start = int(group[0]) - 4 * size - size // 2
        places = (group - start) // size
        parts.append(np.array(Cells.of(lead, start, int(places[-1]) + 4)))
        peaks.append(parts[-1][:2, places[:, None] + _AROUND_BEAT].max(2))
    return np.concatenate(peaks, 1), Cells(*np.concatenate(parts, 1))


def quantile(values: NDArray, share: float) -> float:
    """Of the values above zero, or NaN. On a few values `np.nanquantile` is many times slower."""
    known = np.sort(values[np.abs(values) > 0])
    return float(known[int(share * len(known))]) if len(known) else np.nan


def cell_size(fs: float) -> int:
    return max(round(CELL_S * fs), 1)


@cache
def _window(fs: float) -> NDArray:
    reach = max(_SMOOTHING_S * fs / 2, 2)
    window = 1 + np.cos(np.pi * np.arange(-int(reach), int(reach) + 1) / reach)
    return window / window.sum()
