"""A model's predictions on test records, beside the truth."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core.events import S_RUN
from ecgtorch.core.pairing import SAME_BEAT_S, partners
from ecgtorch.data.databases import Database
from ecgtorch.data.examples import Examples
from ecgtorch.data.protocol import Protocol
from ecgtorch.findings.annotations import to_annotations
from ecgtorch.findings.beats import LabelledBeats
from ecgtorch.io import Recording
from ecgtorch.models.detectors import engin
from ecgtorch.models.kinds import kind_of
from ecgtorch.models.model import Model
from ecgtorch.scoring import ec57
from ecgtorch.scoring.confusion import NO_BEAT
from ecgtorch.scoring.episodes import Tally, count
from ecgtorch.scoring.events import LONG_S_RUNS, EventTally, count_events
from ecgtorch.scoring.handheld import Rated
from ecgtorch.training import ranks
from ecgtorch.training.types import Config

_RATED_AT_ONCE = 64


@dataclass(frozen=True)
class ScoredRecord:
    """One record's examples. Classes index the model's label scheme, or are `NO_BEAT`."""

    record: str
    fs: float
    trained_on: bool
    samples: NDArray[np.int64]
    true: NDArray[np.int64]
    predicted: NDArray[np.int64]
    confidence: NDArray[np.float32]
    ec57: NDArray[np.int64] | None = None
    too_short_for_ec57: bool = False
    episodes: dict[str, Tally] = field(default_factory=dict)
    """Where the model looks for rhythms, and the reference has rhythm notes."""
    rated: Rated | None = None
    events: dict[str, EventTally] = field(default_factory=dict)
    """Of the kinds that the model looks for, where whole records are tested."""


@dataclass(frozen=True)
class Predictor:
    model: Model
    database: Database
    protocol: Protocol
    config: Config
    batch_size: int | None = None

    def score(self, test: list[Examples]) -> list[ScoredRecord]:
        # Recordings that are rated as a whole are short, and quicker to label together.
        size = 1 if all(len(examples.chosen) for examples in test) else _RATED_AT_ONCE
        size = min(size, -(-len(test) // ranks.world_size()))
        groups = [test[i : i + size] for i in range(0, len(test), size)]
        shares = ranks.share_out(self._score_group, groups, "Testing")
        return [scored for share in shares for scored in share]

    def _score_group(self, group: list[Examples]) -> list[ScoredRecord]:
        recordings = [self.database.recording(examples.record) for examples in group]
        pairs = list(zip(group, recordings, strict=True))
        if self.protocol.clip:
            return [self._score_clips(*pair) for pair in pairs]
        kind = kind_of(self.model.structure, batch_size=self.batch_size, trusts_given=True)
        given = [self._given(*pair) for pair in pairs]
        raw = [recordings[i] for i, marks in enumerate(given) if marks is None]
        detected = iter(kind.analyse(self.model, raw, None))
        found = [
            next(detected) if marks is None else kind.analyse(self.model, [recording], [marks])[0]
            for recording, marks in zip(recordings, given, strict=True)
        ]
        return [self._score_beats(*pair) for pair in zip(group, found, strict=True)]

    def _given(self, examples: Examples, recording: Recording) -> NDArray | None:
        """The positions to label, unless the model's detector is to find them."""
        detector = self.config["detector"]["name"]
        if detector == "engin":
            return engin.beats_in(recording)
        return examples.positions if detector == "annotated" and len(examples.chosen) else None

    def _score_clips(self, examples: Examples, recording: Recording) -> ScoredRecord:
        batches = examples.batches(recording, self.model.preprocessing, self.model.device)
        truth = examples.positions[examples.chosen], examples.labels[examples.chosen]
        about = examples.record, recording.fs, self._was_trained_on(examples.record)
        return ScoredRecord(*about, *truth, *self.model.predict(batches, self.batch_size))

    def _score_beats(self, examples: Examples, beats: LabelledBeats) -> ScoredRecord:
        name, chosen = examples.record, examples.chosen
        samples, true, rows = examples.positions[chosen], examples.labels[chosen], chosen
        is_detected = self.config["detector"]["name"] != "annotated" and len(chosen)
        if is_detected:
            samples, true, rows = self._paired(examples, beats)
        # A missed beat has the row -1, and so takes what is appended.
        predicted = np.append(self._classes(beats), NO_BEAT)[rows]
        confidence = np.append(beats.confidence, np.float32("nan"))[rows]
        about = name, beats.fs, self._was_trained_on(name)
        scored = ScoredRecord(*about, samples, true, predicted, confidence)

        if beats.rhythms and (rating := self.database.clip_class(name)):
            return replace(scored, rated=(rating, beats))
        reference, fs, length = self.database.annotations(name), beats.fs, beats.n_samples
        if beats.rhythms:
            scored = replace(scored, episodes=count(reference, beats.episodes, fs, length))
        if not self.protocol.tests_whole_records:
            return scored
        marks, kinds = to_annotations(beats), beats.looked_for
        kinds += (LONG_S_RUNS,) if S_RUN in kinds else ()
        tallies = count_events(reference, marks, fs, length)
        scored = replace(scored, events={kind: tallies[kind] for kind in tallies if kind in kinds})
        if not is_detected:
            return scored
        skipped = self.config["data"]["learning_period"]
        if length / fs <= skipped:
            return replace(scored, too_short_for_ec57=True)
        matrix = ec57.match(reference, marks, fs, learning_period=skipped, length=length)
        return replace(scored, ec57=matrix)

    def _paired(self, examples: Examples, beats: LabelledBeats) -> tuple[NDArray, NDArray, NDArray]:
        """The samples, true classes and rows in `beats` of the chosen beats, and of extra ones."""
        rows = partners(examples.positions, beats.samples, SAME_BEAT_S * beats.fs)
        is_whole = self.protocol.tests_whole_records
        extra = np.setdiff1d(np.arange(len(beats)), rows) if is_whole else rows[:0]
        samples = np.concatenate([examples.positions[examples.chosen], beats.samples[extra]])
        true = np.concatenate([examples.labels[examples.chosen], np.full(len(extra), NO_BEAT)])
        order = np.argsort(samples, kind="stable")
        return samples[order], true[order], np.concatenate([rows[examples.chosen], extra])[order]

    def _classes(self, beats: LabelledBeats) -> NDArray[np.int64]:
        names = beats.labels if beats.model_labels is None else beats.model_labels
        return (names[:, None] == np.array(list(self.model.structure.labels))).argmax(1)

    def _was_trained_on(self, record: str) -> bool:
        """Whether the model has met this record or another of its patient's, by their signals."""
        database, known = self.database, self.model.provenance.get("trained_on", {}).values()
        patient = database.patient(record)
        records = [other for other, whose in (database.patients or {}).items() if whose == patient]
        return any(database.fingerprint(other) in known for other in records or [record])
