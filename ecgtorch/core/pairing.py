"""Which marks of two lists stand for the same beat."""

import numpy as np
from numpy.typing import NDArray

SAME_BEAT_S = 0.15
"""Two marks this near are one beat, as in EC57."""


def partners(marks: NDArray, among: NDArray, reach: float) -> NDArray[np.intp]:
    """For each mark, the index of its partner `among` the others, or -1.

    Two are partners if they lie within `reach` samples and each is the other's nearest.
    """
    if not len(marks) or not len(among):
        return np.full(len(marks), -1)
    found = np.searchsorted((among[1:] + among[:-1]) / 2, marks)
    mutual = np.searchsorted((marks[1:] + marks[:-1]) / 2, among[found]) == np.arange(len(marks))
    return np.where(mutual & (np.abs(among[found] - marks) <= reach), found, -1)
