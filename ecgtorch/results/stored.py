"""A recording's results in a folder: written with the user's corrections, and read back without."""

import csv
import html
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ecgtorch.core.events import Episode
from ecgtorch.core.labels import LABELS
from ecgtorch.findings.beats import LabelledBeats
from ecgtorch.findings.corrections import Corrections
from ecgtorch.io.annotations import read_annotations
from ecgtorch.io.recording import Recording
from ecgtorch.results.outputs import write_outputs

__all__ = ["Labelling", "Stored"]

_UNCORRECTED = ".uncorrected"
_BEATS_CHECKED, _QRS_S, _STEEPER = 60, 0.06, 1.5


class Labelling(NamedTuple):
    """A model's own result, and what it was asked for."""

    beats: LabelledBeats
    model: str
    pause: float


@dataclass(frozen=True)
class Stored:
    folder: Path
    stem: str
    recording: Recording

    def path(self, extension: str) -> Path:
        return self.folder / f"{self.stem}.{extension}"

    @property
    def corrections_file(self) -> Path:
        return self.path("corrections.json")

    def corrections(self) -> Corrections | None:
        file = self.corrections_file
        return Corrections.load(file, self.recording) if file.exists() else None

    def write(
        self, labelling: Labelling, corrected: LabelledBeats | None = None, *, report: bool = True
    ) -> dict[str, Any]:
        """Write the outputs, by default with the stored corrections made, and give the summary.

        The model's own labels are then kept aside, so that any correction can be undone later.
        """
        beats, model, pause = labelling
        if corrected is None:
            corrections = self.corrections()
            corrected = corrections.apply(beats) if corrections else beats
        names = self.stem, self.recording
        if corrected.corrections:
            aside = self.folder / _UNCORRECTED
            write_outputs(aside, *names, beats, pause=pause, report=False, model=model)
        return write_outputs(
            self.folder, *names, corrected, pause=pause, report=report, model=model
        )

    def read(self) -> Labelling | None:
        """The model's own result, if the folder has it whole and it is of this recording."""
        try:
            own, summary = self, self._summary()
            if self.is_corrected:
                own = Stored(self.folder / _UNCORRECTED, self.stem, self.recording)
                summary = own._summary()
            beats = own._beats(summary)
            fits = summary["sampling_rate"] == beats.fs and summary["total_beats"] == len(beats)
            fits &= round(summary["duration_s"] * beats.fs) == beats.n_samples
            if fits and summary["lead"] == self.recording.lead and _sit_on(beats, self.recording):
                return Labelling(beats, self._model(), float(summary["pauses"]["threshold_s"]))
        except (OSError, ValueError, LookupError, TypeError, csv.Error):
            pass
        return None

    @property
    def is_corrected(self) -> bool:
        """Whether the outputs, which must exist, have corrections in them."""
        return bool(self._summary().get("review", {}).get("corrections"))

    def _summary(self) -> dict[str, Any]:
        return dict(json.loads(self.path("summary.json").read_bytes()))

    def _beats(self, summary: dict[str, Any]) -> LabelledBeats:
        with self.path("beats.csv").open(encoding="utf-8", newline="") as file:
            columns = {column[0]: column[1:] for column in zip(*csv.reader(file), strict=True)}
        samples, labels = np.array(columns["sample"], np.int64), np.array(columns["label"], str)
        edges = np.r_[-1, samples, self.recording.n_samples]
        if (np.diff(edges) <= 0).any() or not np.isin(labels, LABELS).all():
            raise ValueError("not as they were written")
        names = columns.get("model_label")
        # The summary has times to the millisecond, and the annotations to the sample.
        marks = read_annotations(self.path("ect"))
        changes = np.append(marks.samples[marks.symbols == "+"], self.recording.n_samples)

        def sample_at(seconds: float) -> int:
            return int(changes[np.abs(changes - seconds * self.recording.fs).argmin()])

        episodes = [
            Episode(e["rhythm"], sample_at(e["start_s"]), sample_at(e["end_s"]), e["confidence"])
            for e in summary.get("episodes", [])
        ]
        return LabelledBeats(
            samples,
            labels,
            np.array(columns["confidence"], np.float32),
            marks.samples[marks.symbols == "~"].reshape(-1, 2),
            self.recording.fs,
            self.recording.n_samples,
            summary["lead"],
            None if names is None else np.array([name.removeprefix("'") for name in names], str),
            episodes=tuple(episodes),
            rhythms=tuple(summary.get("rhythms", ())),
            leads=tuple(summary.get("leads", ())),
            notes=tuple(summary.get("notes", ())),
        )

    def _model(self) -> str:
        """Only the report names it."""
        report = self.path("report.html")
        text = report.read_text(encoding="utf-8") if report.exists() else ""
        found = re.search(r"model <bdi>(.*?)</bdi>", text)
        return html.unescape(found[1]) if found else "of an earlier run"


def _sit_on(beats: LabelledBeats, recording: Recording) -> bool:
    """Whether the signal is steep at the beats. Two strips may share name, rate and length."""
    reach = max(round(_QRS_S * recording.fs), 1)

    def swing(at: int) -> float:
        return float(np.ptp(np.nan_to_num(recording.samples(at - reach, at + reach + 1))))

    step = len(beats) // _BEATS_CHECKED + 1
    pairs = zip(beats.samples[:-1:step].tolist(), beats.samples[1::step].tolist(), strict=True)
    steeper = [swing(at) > _STEEPER * swing((at + following) // 2) for at, following in pairs]
    return 3 * sum(steeper) > 2 * len(steeper)
