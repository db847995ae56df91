"""Give beats a label. Where there is no beat to take it, add one."""

from dataclasses import replace
from typing import Any

import numpy as np

from ecgtorch.core import spans
from ecgtorch.core.errors import require_choice
from ecgtorch.core.labels import LABELS
from ecgtorch.core.pairing import SAME_BEAT_S, partners
from ecgtorch.findings.beats import LabelledBeats
from ecgtorch.findings.corrections.base import OfBeats

_SHORTEST_UNREADABLE_S = 2.0  # that is left between added beats


class Label(OfBeats):
    action = "label"

    def __init__(self, fields: dict[str, Any], n_samples: int) -> None:
        require_choice("label", fields.get("label"), LABELS)
        super().__init__(fields, n_samples)
        self.label = str(fields["label"])

    def fields(self) -> dict[str, Any]:
        return {"label": self.label} | super().fields()

    def change(self, beats: LabelledBeats) -> LabelledBeats:
        rows = partners(self.samples, beats.samples, SAME_BEAT_S * beats.fs)
        found, added = beats.samples[rows[rows >= 0]], self.samples[rows < 0]
        if len(added):
            shortest = round(_SHORTEST_UNREADABLE_S * beats.fs)
            unreadable = spans.without(beats.unreadable, added, shortest)
            beats = replace(beats.insert(added), unreadable=unreadable)
        chosen = np.zeros(len(beats), bool)
        chosen[np.searchsorted(beats.samples, np.append(found, added))] = True
        return replace(
            beats,
            labels=np.where(chosen, self.label, beats.labels),
            confidence=np.where(chosen, np.float32(1), beats.confidence),
            by_user=chosen if beats.by_user is None else chosen | beats.by_user,
        )
