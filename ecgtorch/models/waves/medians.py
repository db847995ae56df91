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
    """For each of some places on a tape, the nearest of `members` in the same piece."""

    def __init__(self, places: NDArray, members: NDArray, chosen: NDArray, pitch: int) -> None:
        candidates = np.flatnonzero(chosen)
        ends = members[candidates].searchsorted((places // pitch + [[0], [1]]) * pitch)
        centred = members[candidates].searchsorted(places) - _NEIGHBOURS // 2
        first = np.maximum(np.minimum(centred, ends[1] - _NEIGHBOURS), ends[0])
        ranks = first[:, None] + np.arange(_NEIGHBOURS)
        present = ranks < ends[1][:, None]
        self.count = present.sum(1)
        self._index = np.append(candidates, len(members))[np.where(present, ranks, len(candidates))]

    def values(self, of_members: NDArray) -> NDArray[np.float64]:
        """`(places, neighbours)`, filled up with NaN."""
        return np.append(of_members, np.nan)[self._index]

    def share(self, of_members: NDArray[np.bool_]) -> NDArray[np.float64]:
        return (self.values(of_members) > 0).sum(1) / np.maximum(self.count, 1)

    def median(self, of_members: NDArray) -> NDArray[np.float64]:
        return median(self.values(of_members))

    def scatter(self, of_members: NDArray) -> NDArray[np.float64]:
        """The median distance from the median."""
        values = self.values(of_members)
        return median(np.abs(values - median(values)[:, None]))
