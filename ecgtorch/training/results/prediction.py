"""A model's predictions on test records, beside the truth."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ecgtorch import labels
from ecgtorch.data.databases import Database
from ecgtorch.data.examples import Examples
from ecgtorch.data.protocol import Protocol
from ecgtorch.io import Recording
from ecgtorch.io.annotations import Annotations
from ecgtorch.model import Model
from ecgtorch.scoring import ec57
from ecgtorch.scoring.confusion import NO_BEAT
from ecgtorch.training import positions, ranks
from ecgtorch.training.job.config import Config


@dataclass(frozen=True)
class Outcome:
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


@dataclass(frozen=True)
class Predictor:
    model: Model
    database: Database
    detector: str
    whole_records: bool
    learning_period: float
    batch_size: int | None

    @classmethod
    def of(
        cls,
        model: Model,
        database: Database,
        protocol: Protocol,
        config: Config,
        batch_size: int | None = None,
    ) -> "Predictor":
        detector, learning_period = config["detector"]["name"], config["data"]["learning_period"]
        whole = protocol.tests_whole_records
        return cls(model, database, detector, whole, learning_period, batch_size)

    def outcomes(self, test: list[Examples]) -> list[Outcome]:
        return ranks.share_out(self._outcome, test, "Testing")

    def _outcome(self, examples: Examples) -> Outcome:
        name, model = examples.record, self.model
        recording = self.database.recording(name)
        seen = self._was_trained_on(name)
        samples, true = examples.positions[examples.chosen], examples.labels[examples.chosen]
        if self.detector == "annotated":
            batches = examples.batches(recording, model.preprocessing, model.device)
            return Outcome(
                name, recording.fs, seen, samples, true, *model.predict(batches, self.batch_size)
            )

        found, unreadable = positions.detect(self.detector, model, recording)
        batches = model.preprocessing.beats(recording, found, None, unreadable, model.device)
        predicted, confidence = model.predict(batches, self.batch_size)
        partners = positions.pair(examples.positions, found, recording.fs)
        extra = (
            np.setdiff1d(np.arange(len(found)), partners) if self.whole_records else partners[:0]
        )
        rows = np.concatenate([partners[examples.chosen], extra])
        samples = np.concatenate([samples, found[extra]])
        columns: tuple[NDArray, ...] = (
            samples,
            np.concatenate([true, np.full(len(extra), NO_BEAT)]),
            np.append(predicted, NO_BEAT)[rows],
            np.append(confidence, np.float32("nan"))[rows],
        )
        order = np.argsort(samples, kind="stable")
        samples, true, guess, sure = (column[order] for column in columns)
        outcome = Outcome(name, recording.fs, seen, samples, true, guess, sure)
        if not self.whole_records:
            return outcome
        if recording.duration <= self.learning_period:
            return replace(outcome, too_short_for_ec57=True)
        return replace(outcome, ec57=self._ec57(name, recording, found, predicted))

    def _was_trained_on(self, record: str) -> bool:
        """Whether the model has met this record or another of its patient's, by their signals."""
        database, known = self.database, self.model.provenance.get("trained_on", {}).values()
        patient = database.patient(record)
        own = [other for other, whose in (database.patients or {}).items() if whose == patient]
        return any(database.fingerprint(other) in known for other in own or [record])

    def _ec57(self, name: str, recording: Recording, found: NDArray, predicted: NDArray) -> NDArray:
        symbols = labels.as_aami(self.model.structure.labels)[predicted]
        return ec57.match(
            self.database.annotations(name),
            Annotations(found, symbols),
            recording.fs,
            learning_period=self.learning_period,
            length=recording.n_samples,
        )
