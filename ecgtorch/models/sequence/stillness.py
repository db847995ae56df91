"""What the leads show in one gap: a still heart, a silent line, or neither.

An electrode does not come off, or go back on, without a jolt or a change in the line's hiss. A
heart stops without either.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core import spans
from ecgtorch.core.spans import Spans
from ecgtorch.io import Recording
from ecgtorch.models.sequence.cells import CELL_S, Cells, Usual, cell_size, smoothed

STANDSTILL_S = 3.5
"""From this length, a quiet stretch counts though it is only a part of its gap."""

_LONE_STANDSTILL_S = 5.0  # if it reaches no beat: fibrillation has lulls
T_WAVE_S, _UPSTROKE_S = 0.6, 0.25  # after a beat and before one, in which its waves may be large
_BASELINE_S = 0.8  # whose median is the baseline
_LONGEST_STIR_S = 2.0  # of movement that leaves the electrodes on
_QUIET_STILL, _QUIET_SILENT = 0.8, 0.5  # the share of a calm stretch that must be quiet

# Sizes of a deflection, where the patient's beats have 1.
_SILENT = 0.12  # up to which one lead is believed, whatever the others show
_SMALL = 0.28  # P waves and tremor
_LARGE = 0.6
_JOLT = 1.5
_RAIL = 2.0  # from the baseline

# The hiss, as a multiple of what it is between beats. In a still heart it stays near 1.
_FADED, _FADED_IF_IDLE, _RISEN = 0.3, 0.65, 4.0
_SLIGHT_HISS, _LOUD_HISS = 0.02, 0.06  # of the beats' slope
_HISS_REACH = 4  # cells either way that it is averaged over
_CHUNK_CELLS = 3000


class Stillness(NamedTuple):
    """The cells of a gap. The masks are `(cells,)`."""

    gap: NDArray[np.int64]
    at_beat: NDArray[np.bool_]
    """Which of its two ends are beats."""
    is_attached: NDArray[np.bool_]
    """At which of them the heart is seen at work, with no jump of the baseline."""
    start: int
    """Of the first cell, after the T wave."""
    fs: float
    calm: NDArray[np.bool_]
    """No large deflection, hum, noise, rail or missing sample."""
    quiet: NDArray[np.bool_]
    """Calm, with nothing larger than a P wave."""
    live: NDArray[np.bool_]
    """A calm lead hisses as it did between the beats, so its electrodes are on the skin."""
    jolted: NDArray[np.bool_]
    """Every lead is missing, stuck, or thrown further than a beat throws it."""

    @classmethod
    @np.errstate(invalid="ignore", over="ignore")
    def of(
        cls, leads: Sequence[Recording], gap: NDArray, at_beat: NDArray, beats: NDArray, dead: Spans
    ) -> "Stillness":
        """Beside a few `beats` nearby."""
        fs, size = leads[0].fs, cell_size(leads[0].fs)
        start, stop = (gap + at_beat * (round(T_WAVE_S * fs), -round(_UPSTROKE_S * fs))).tolist()
        usuals, parts = [Usual.of(lead, beats) for lead in leads], []
        # A few minutes at a time, so that hours of samples are never held.
        for first in range(start, stop - size + 1, _CHUNK_CELLS * size):
            starts = np.arange(first, min(first + _CHUNK_CELLS * size, stop - size + 1), size)
            is_idle = spans.covers(dead, starts)
            by_lead = [
                _one_lead(Cells.of(lead, first, len(starts)), usual, is_idle)
                for lead, usual in zip(leads, usuals, strict=True)
            ]
            parts.append(_together(*map(np.array, zip(*by_lead, strict=True))))
        is_attached = gap != (0, leads[0].n_samples)
        if gap[1] - gap[0] >= STANDSTILL_S * fs:
            is_attached[at_beat] = [not _jumps(leads, usuals, beat) for beat in gap[at_beat]]
        return cls(gap, at_beat, is_attached, start, fs, *np.concatenate(parts, 1))

    def is_quiet_throughout(self) -> bool:
        is_brief = self.gap[1] - self.gap[0] < STANDSTILL_S * self.fs
        is_live = self.live.mean() > 0.5 and self.is_attached.all()
        return bool(self.quiet.all() and (is_brief or is_live))

    def stretches(self) -> tuple[Spans, Spans]:
        """Where the heart is still, and where it may be."""
        calm = spans.runs(self.calm)
        quiet, live = (
            spans.overlap(spans.runs(mask), *calm.T) / (calm[:, 1] - calm[:, 0])
            for mask in (self.quiet, self.live)
        )
        at_end = calm == (0, len(self.calm))
        found = np.where(at_end, self.gap, self.start + cell_size(self.fs) * calm)
        shortest = np.where((at_end & self.at_beat).any(1), STANDSTILL_S, _LONE_STANDSTILL_S)
        is_long = found[:, 1] - found[:, 0] >= shortest * self.fs
        is_still = (is_long & (quiet >= _QUIET_STILL)) | (self.at_beat.any() and self.quiet.all())
        # A jump at the beat before is a lost electrode, whatever comes after.
        is_attached = self.is_attached & (self.is_attached[0] or not self.at_beat[0])
        is_still &= (live > 0.5) & (self._reach_the_ends(calm) & is_attached).any(1)
        return found[is_still], found[~is_still & is_long & (quiet >= _QUIET_SILENT)]

    def _reach_the_ends(self, calm: Spans) -> NDArray[np.bool_]:
        """`(stretches, 2)`: whether no jolt or long stir lies before each, and after it."""
        stirs, breaks = spans.runs(~self.calm), self.jolted.copy()
        breaks[stirs[(stirs[:, 1] - stirs[:, 0]) * CELL_S > _LONGEST_STIR_S, 0]] = True
        places = np.flatnonzero(breaks)
        return np.searchsorted(places, calm) == (0, len(places))


def _jumps(leads: Sequence[Recording], usuals: Sequence[Usual], beat: int) -> bool:
    """Whether the baseline steps at `beat` in every lead, by more than a beat's height."""
    reach = round(_BASELINE_S * leads[0].fs)
    start = beat - 7 * reach // 2  # of five stretches, with the beat amid the fourth
    for lead, usual in zip(leads, usuals, strict=True):
        _, signal = smoothed(lead, start, start + 5 * reach)
        levels = np.sort(signal.reshape(5, reach))[:, reach // 2]
        wander, step = np.diff(levels[::2])
        if min(abs(step), abs(step - wander)) < usual.bend:
            return False
    return True


def _one_lead(cells: Cells, usual: Usual, is_idle: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """The size of each cell's deflection; whether it is drowned in hiss; whether it is live."""
    sizes = usual.sizes(cells.slope, cells.bend)
    is_far = np.abs(cells.level - usual.level) > _RAIL * usual.bend
    sizes[is_far & (cells.slope == 0)] = np.nan
    padded = cells.hiss.take(np.arange(-_HISS_REACH, len(sizes) + _HISS_REACH), mode="clip")
    hiss = np.convolve(padded, np.ones(2 * _HISS_REACH + 1), "valid") / (2 * _HISS_REACH + 1)
    is_drowned = np.fmin(cells.hiss, hiss) > max(_RISEN * usual.hiss, _LOUD_HISS * usual.slope)
    is_live = hiss > np.where(is_idle, _FADED_IF_IDLE, _FADED) * usual.hiss
    is_live &= hiss < max(_RISEN * usual.hiss, _SLIGHT_HISS * usual.slope)
    return sizes, is_drowned, is_live


def _together(sizes: NDArray, is_drowned: NDArray, is_live: NDArray) -> NDArray[np.bool_]:
    """The masks of a `Stillness`, from `(leads, cells)`."""
    clear = np.where(is_drowned, np.nan, sizes)
    # A lead that has come off is silent too, and must not outvote the others.
    of_live = np.fmin.reduce(np.where(is_live, clear, np.nan))
    least = of_live.copy()
    np.copyto(least, np.fmin.reduce(clear), where=np.isnan(of_live))
    most, is_sure = np.fmax.reduce(clear), of_live < _SILENT
    calm = is_sure | (most < np.where(least < _SMALL, 1, _LARGE))
    quiet = is_sure | ((least < _SMALL) & (most < _LARGE))
    jolted = ~calm & ~((sizes > 0) & (sizes < _JOLT)).any(0)
    return np.array([calm, quiet, of_live < _LARGE, jolted])
