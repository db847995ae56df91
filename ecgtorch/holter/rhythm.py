"""The intervals between labelled beats, and the patterns that the beats form."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgtorch.detectors.spans import runs
from ecgtorch.holter.result import LabelledBeats

__all__ = ["LABELS", "Episodes", "Rhythm"]

LABELS = ("N", "S", "V", "F", "Q")
_RATE_INTERVALS = 8
_MIN_CYCLES = 3


@dataclass(frozen=True, eq=False)
class Episodes:
    """Stretches of consecutive beats, in time order."""

    first: NDArray[np.intp]
    """The index of each one's first beat."""
    beats: NDArray[np.intp]

    def __len__(self) -> int:
        return len(self.first)

    def where(self, keep: NDArray[np.bool_]) -> "Episodes":
        return Episodes(self.first[keep], self.beats[keep])


class Rhythm:
    """Interval `i` runs from beat `i` to beat `i + 1`.

    An interval that crosses an unreadable span may hide any number of beats. It is not `joined`,
    and takes part in nothing.
    """

    def __init__(self, beats: LabelledBeats) -> None:
        self.beats = beats
        self.times = beats.times
        self.intervals = np.diff(beats.samples) / beats.fs
        self.joined = self.intervals > 0
        crossing = np.searchsorted(beats.samples, beats.unreadable[:, 0]) - 1
        self.joined[crossing[(crossing >= 0) & (crossing < len(self.joined))]] = False
        self.is_label = {label: beats.labels == label for label in LABELS}

    def unreadable_time(self, edges: ArrayLike) -> NDArray[np.float64]:
        """The unreadable seconds between each of the times `edges` and the next."""
        spans = self.beats.unreadable / self.beats.fs
        so_far = np.cumsum(np.diff(spans, prepend=spans[:, :1]))
        corners = np.append(-1.0, spans)
        return np.diff(np.interp(np.asarray(edges, float), corners, np.append(0.0, so_far)))

    def heart_rates(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The middle time and the rate in bpm of every 8 joined intervals in a row.

        Where the recording never has 8 in a row, as many as it has are used.
        """
        count = min(_RATE_INTERVALS, _stretches(self.joined).beats.max(initial=0))
        if not count:
            return np.empty(0), np.empty(0)
        whole = _all_of(self.joined, count)
        samples, fs = self.beats.samples, self.beats.fs
        seconds = (samples[count:] - samples[:-count])[whole] / fs
        return self.times[:-count][whole] + seconds / 2, 60 * count / seconds

    def pauses(self, threshold: float) -> NDArray[np.intp]:
        """The indices of the intervals of `threshold` seconds or more."""
        return np.flatnonzero(self.joined & (self.intervals >= threshold))

    def repeats(self, label: str) -> Episodes:
        """Every stretch of two or more beats of one label."""
        pairs = _stretches(self.between(label))
        return Episodes(pairs.first, pairs.beats + 1)

    def between(self, label: str) -> NDArray[np.bool_]:
        """Which intervals join two beats of this label."""
        return self.joined & self.is_label[label][:-1] & self.is_label[label][1:]

    def alternations(self, label: str, period: int) -> Episodes:
        """Three or more cycles in a row of `period - 1` N beats, then one beat of this label."""
        starts = np.flatnonzero(self.is_label[label][period - 1 :])
        for offset in range(period - 1):
            starts = starts[self.is_label["N"][starts + offset] & self.joined[starts + offset]]
        chains = _stretches((np.diff(starts) == period) & self.joined[starts[1:] - 1])
        episodes = Episodes(starts[chains.first], (chains.beats + 1) * period)
        return episodes.where(episodes.beats >= _MIN_CYCLES * period)

    def durations(self, episodes: Episodes) -> NDArray[np.float64]:
        """Seconds from each episode's first beat to its last."""
        samples = self.beats.samples
        last = episodes.first + episodes.beats - 1
        return (samples[last] - samples[episodes.first]) / self.beats.fs


def _stretches(mask: NDArray[np.bool_]) -> Episodes:
    starts, stops = runs(mask).T
    return Episodes(starts, stops - starts)


def _all_of(mask: NDArray[np.bool_], count: int) -> NDArray[np.bool_]:
    """Whether each `count` values in a row are all true."""
    starts = len(mask) - count + 1
    return np.logical_and.reduce([mask[offset : offset + starts] for offset in range(count)])
