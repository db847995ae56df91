"""The result of labelling one recording, as a user gets it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ecgtorch.findings.findings import Findings
from ecgtorch.findings.summary import summarize

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False)
class LabelledBeats(Findings):
    """Beats and rhythm episodes in time order, on the recording's own time axis."""

    def summary(self, *, pause: float = 2.0) -> dict[str, Any]:
        """The contents of `STEM.summary.json`. `pause` is the shortest pause, in seconds."""
        return summarize(self, pause=pause)

    def to_frame(self) -> "pandas.DataFrame":
        """One row a beat, with the columns of `STEM.beats.csv`."""
        import pandas

        columns = {
            "sample": self.samples,
            "time_s": self.times,
            "label": self.labels,
            "confidence": self.confidence,
        }
        if self.model_labels is not None:
            columns["model_label"] = self.model_labels
        return pandas.DataFrame(columns)
