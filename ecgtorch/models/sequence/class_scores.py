"""The scores of each beat's classes, which the rules on rhythm may overrule."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_CLOSE = 0.99  # of the best score, for a class that a rule puts second


@dataclass(frozen=True)
class ClassScores:
    """A class that is overruled stays a close second, so that the beat's label is in doubt."""

    values: NDArray[np.float32]
    """`(beats, classes)`, in proportion to the probabilities. The rules change them in place."""
    labels: NDArray[np.str_]
    """The label of each class: N, S, V, F or Q."""

    def best(self) -> NDArray[np.intp]:
        return self.values.argmax(1)

    def confidence(self) -> NDArray[np.float32]:
        return (self.values.max(1) / self.values.sum(1)).astype(np.float32)

    def chance_of(self, label: str, beats: slice) -> NDArray[np.float32]:
        values = self.values[beats]
        return values[:, self.labels == label].sum(1) / values.sum(1)

    def relabel(self, beats: NDArray[np.bool_], label: str, only: str | None = None) -> None:
        """For those `beats`, let `label` win over all other labels, or over `only` that one."""
        is_heir = self.labels == label
        if beats.any() and is_heir.any():
            is_overruled = self.labels == only if only else ~is_heir
            values = self.values[beats]
            values[:, is_heir.argmax()] += values[:, is_overruled].sum(1)
            self.values[beats] = values * np.where(is_overruled, _CLOSE, 1)

    def demote(self, beats: slice, label: str) -> None:
        """For those `beats`, let the likeliest other class win over `label`."""
        values, is_label = self.values[beats], self.labels == label
        runner_up = values[:, ~is_label].max(1, keepdims=True)
        values[:, is_label] = np.minimum(values[:, is_label], _CLOSE * runner_up)
