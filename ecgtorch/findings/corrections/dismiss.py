"""Say that a stretch is not in a rhythm. Its beats keep their labels."""

from dataclasses import replace
from typing import Any

from ecgtorch.core import spans
from ecgtorch.core.errors import require_choice
from ecgtorch.core.events import RHYTHMS, spans_of
from ecgtorch.findings.beats import LabelledBeats
from ecgtorch.findings.corrections.base import OfStretch

_SHORTEST_REMNANT_S = 10.0  # another model may draw the episode wider


class Dismiss(OfStretch):
    action = "dismiss"

    def __init__(self, fields: dict[str, Any], n_samples: int) -> None:
        require_choice("rhythm", fields.get("rhythm"), RHYTHMS)
        super().__init__(fields, n_samples)
        self.rhythm = str(fields["rhythm"])

    def fields(self) -> dict[str, Any]:
        return {"rhythm": self.rhythm} | super().fields()

    def change(self, beats: LabelledBeats) -> LabelledBeats:
        shortest, kept, dismissed = _SHORTEST_REMNANT_S * beats.fs, [], list(beats.dismissed)
        for episode in beats.episodes:
            left = self.cut_from(episode, shortest) if episode.rhythm == self.rhythm else [episode]
            gone = spans.outside(
                spans_of([episode], episode.rhythm), spans_of(left, episode.rhythm)
            )
            kept += left
            dismissed += [replace(episode, start=start, stop=stop) for start, stop in gone.tolist()]
        return replace(beats, episodes=tuple(kept), dismissed=tuple(dismissed))
