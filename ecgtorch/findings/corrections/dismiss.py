"""Say that a stretch is not in a rhythm. Its beats keep their labels."""

from dataclasses import replace
from typing import Any

from ecgtorch.core.errors import require_choice
from ecgtorch.core.events import EVENT_KINDS
from ecgtorch.findings.beats import LabelledBeats
from ecgtorch.findings.corrections.base import OfStretch

_SHORTEST_REMNANT_S = 10.0  # another model may draw the episode wider


class Dismiss(OfStretch):
    action = "dismiss"

    def __init__(self, fields: dict[str, Any], n_samples: int) -> None:
        require_choice("rhythm", fields.get("rhythm"), EVENT_KINDS)
        super().__init__(fields, n_samples)
        self.rhythm = str(fields["rhythm"])

    def fields(self) -> dict[str, Any]:
        return {"rhythm": self.rhythm} | super().fields()

    def change(self, beats: LabelledBeats) -> LabelledBeats:
        shortest, episodes = _SHORTEST_REMNANT_S * beats.fs, []
        for episode in beats.episodes:
            is_meant = episode.rhythm == self.rhythm
            episodes += self.cut_from(episode, shortest) if is_meant else [episode]
        return replace(beats, episodes=tuple(episodes))
