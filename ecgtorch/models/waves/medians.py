"""Medians that pass over NaN, several times faster than NumPy's on small arrays."""

import numpy as np
from numpy.typing import NDArray

_NEIGHBOURS = 15  # beats


def median(values: NDArray) -> NDArray:
    """Along the last axis, which must not be empty. NaN where there is no number."""
    ordered = np.sort(values).reshape(-1, values.shape[-1])
    counts, rows = (ordered == ordered).sum(1), np.arange(len(ordered))
    middle = ordered[rows, np.maximum(counts - 1, 0) // 2] + ordered[rows, counts // 2]
    return (middle / 2).reshape(values.shape[:-1])


class Neighbours:
    """For each `wanted` beat of a tape, the nearest of the `chosen` ones in the same piece.

    The methods take a value for every beat, and give one for every wanted beat.
    """

    def __init__(
        self, beats: NDArray, chosen: NDArray, pitch: int, wanted: NDArray | None = None
    ) -> None:
        places, candidates = beats if wanted is None else beats[wanted], np.flatnonzero(chosen)
        piece_starts = places // pitch * pitch
        first, last = beats[candidates].searchsorted([piece_starts, piece_starts + pitch])
        centred = beats[candidates].searchsorted(places) - _NEIGHBOURS // 2
        starts = np.maximum(np.minimum(centred, last - _NEIGHBOURS), first)
        ranks = starts[:, None] + np.arange(_NEIGHBOURS)
        present = ranks < last[:, None]
        self.count = present.sum(1)
        self._index = np.append(candidates, len(beats))[np.where(present, ranks, len(candidates))]

    def values(self, of_beats: NDArray) -> NDArray[np.float64]:
        """`(wanted, neighbours)`, filled up with NaN."""
        return np.append(of_beats, np.nan)[self._index]

    def share(self, of_beats: NDArray[np.bool_]) -> NDArray[np.float64]:
        return (self.values(of_beats) > 0).sum(1) / np.maximum(self.count, 1)

    def median(self, of_beats: NDArray) -> NDArray[np.float64]:
        return median(self.values(of_beats))

    def scatter(self, of_beats: NDArray) -> NDArray[np.float64]:
        """The median distance from the median."""
        values = self.values(of_beats)
        return median(np.abs(values - median(values)[:, None]))
