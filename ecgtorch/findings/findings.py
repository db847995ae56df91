"""What a model found in one recording: the data that the summary and the report are made from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core.events import Episode

__all__ = ["Findings"]


@dataclass(frozen=True, eq=False)
class Findings:
    """Beats in time order, on the recording's own time axis."""

    samples: NDArray[np.int64]
    labels: NDArray[np.str_]
    """N, S, V, F or Q."""
    confidence: NDArray[np.float32]
    unreadable: NDArray[np.int64]
    """`(spans, 2)` start and stop samples, sorted and apart. No beat lies in one."""
    fs: float
    n_samples: int
    lead: str
    model_labels: NDArray[np.str_] | None = None
    """The model's own class names, where those are not N S V F Q."""
    episodes: tuple[Episode, ...] = ()
    """In time order. None overlaps another, or an unreadable span."""
    rhythms: tuple[str, ...] = ()
    """The rhythms that the model looked for. Of any other, no episode does not mean none."""
    leads: tuple[str, ...] = ()
    """Every lead that was used, with `lead` first. Empty means `lead` alone."""
    notes: tuple[str, ...] = ()
    """Plain sentences from the labelling, for the user to read."""
    by_user: NDArray[np.bool_] | None = None
    """Which labels the user set or confirmed; None before any correction."""
    corrections: int = 0
    """How many corrections have been applied."""

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def times(self) -> NDArray[np.float64]:
        return self.samples / self.fs
