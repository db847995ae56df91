"""Figures for short recordings that are rated as a whole, like the 2017 challenge's."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core.events import AF, VT_VF, Episode, spans_of
from ecgtorch.scoring.ec57 import Ratio

__all__ = ["RatedRecording", "figures"]


@dataclass(frozen=True, eq=False)
class RatedRecording:
    """A recording's rating, and what a model made of it, in the terms of `LabelledBeats`."""

    rating: str
    """`N` normal, `A` fibrillation, `O` another rhythm or `~` too noisy."""
    labels: NDArray[np.str_]
    episodes: Sequence[Episode]
    unreadable: NDArray[np.int64]
    fs: float
    n_samples: int

    @property
    def unreadable_samples(self) -> int:
        return int(np.diff(self.unreadable).sum())

    @property
    def is_called_af(self) -> bool:
        """Whether AF episodes cover more than half of the readable time."""
        in_af = int(np.diff(spans_of(self.episodes, AF)).sum())
        return 2 * in_af > self.n_samples - self.unreadable_samples


def figures(recordings: Iterable[RatedRecording]) -> dict[str, float | None]:
    """Fractions, with None for 0/0.

    Of the `N` recordings: `false_alarms` have a beat that is not N, `false_vt_vf` have a VT/VF
    episode, and `unreadable` is the share of their time. `s_in_af` is the share of the beats of
    `A` recordings that are called S. The `af_` figures count recordings of every rating.
    """
    everything = list(recordings)
    normal, fibrillating = ([r for r in everything if r.rating == rating] for rating in "NA")
    hits = sum(r.is_called_af for r in fibrillating)
    called = sum(r.is_called_af for r in everything)
    alarms = sum(bool((r.labels != "N").any()) for r in normal)
    with_vt_vf = sum(any(e.rhythm == VT_VF for e in r.episodes) for r in normal)
    called_s = sum(int((r.labels == "S").sum()) for r in fibrillating)
    unreadable_s = sum(r.unreadable_samples / r.fs for r in normal)
    return {
        "false_alarms": Ratio(alarms, len(normal)).fraction,
        "unreadable": unreadable_s / sum(r.n_samples / r.fs for r in normal) if normal else None,
        "false_vt_vf": Ratio(with_vt_vf, len(normal)).fraction,
        "af_sensitivity": Ratio(hits, len(fibrillating)).fraction,
        "af_ppv": Ratio(hits, called).fraction,
        "af_f1": Ratio(2 * hits, len(fibrillating) + called).fraction,
        "s_in_af": Ratio(called_s, sum(len(r.labels) for r in fibrillating)).fraction,
    }
