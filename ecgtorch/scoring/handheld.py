"""Figures for short recordings that are rated as a whole, like the 2017 challenge's."""

from collections.abc import Sequence

import numpy as np

from ecgtorch.core.events import AF, VT_VF, spans_of
from ecgtorch.findings.beats import LabelledBeats
from ecgtorch.scoring.ec57 import Ratio

Rated = tuple[str, LabelledBeats]
"""A rating (`N` normal, `A` fibrillation, `O` another rhythm, `~` noisy) and a model's result."""


def figures(recordings: Sequence[Rated]) -> dict[str, float | None]:
    """Fractions, with None for 0/0.

    Of the `N` recordings: `false_alarms` have a beat that is not N, `false_vt_vf` have a VT/VF
    episode, and `unreadable` is the share of their time. `s_in_af` is the share of the beats of
    `A` recordings that are called S. The `af_` figures count recordings of every rating.
    """
    normal = [beats for rating, beats in recordings if rating == "N"]
    fibrillating = [beats for rating, beats in recordings if rating == "A"]
    hits = sum(map(_is_called_af, fibrillating))
    called = sum(_is_called_af(beats) for _, beats in recordings)
    alarms = sum(bool((beats.labels != "N").any()) for beats in normal)
    with_vt_vf = sum(len(spans_of(beats.episodes, VT_VF)) > 0 for beats in normal)
    called_s = sum(int((beats.labels == "S").sum()) for beats in fibrillating)
    unreadable_s = sum(int(np.diff(beats.unreadable).sum()) / beats.fs for beats in normal)
    normal_s = sum(beats.n_samples / beats.fs for beats in normal)
    return {
        "false_alarms": Ratio(alarms, len(normal)).fraction,
        "unreadable": unreadable_s / normal_s if normal else None,
        "false_vt_vf": Ratio(with_vt_vf, len(normal)).fraction,
        "af_sensitivity": Ratio(hits, len(fibrillating)).fraction,
        "af_ppv": Ratio(hits, called).fraction,
        "af_f1": Ratio(2 * hits, len(fibrillating) + called).fraction,
        "s_in_af": Ratio(called_s, sum(map(len, fibrillating))).fraction,
    }


def _is_called_af(beats: LabelledBeats) -> bool:
    """Whether AF episodes cover more than half of the readable time."""
    readable = beats.n_samples - np.diff(beats.unreadable).sum()
    return bool(2 * np.diff(spans_of(beats.episodes, AF)).sum() > readable)
