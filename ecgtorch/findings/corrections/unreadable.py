"""Mark a stretch as unreadable, which removes its beats and episodes."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core import spans
from ecgtorch.findings.beats import LabelledBeats
from ecgtorch.findings.corrections.base import OfStretch


class Unreadable(OfStretch):
    action = "unreadable"

    def change(self, beats: LabelledBeats) -> LabelledBeats:
        return replace(
            beats.take(~spans.covers(self.span, beats.samples)),
            unreadable=spans.merge(np.concatenate([beats.unreadable, self.span])),
            episodes=tuple(part for episode in beats.episodes for part in self.cut_from(episode)),
        )

    def settles(self, beats: LabelledBeats) -> NDArray:
        return np.arange(*np.searchsorted(beats.samples, self.span[0]))
