"""A model's predictions on test records, beside the truth."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core import labels
from ecgtorch.data.databases import Database
from ecgtorch.data.examples import Examples
from ecgtorch.data.protocol import Protocol
from ecgtorch.io import Recording
from ecgtorch.io.annotations import Annotations
from ecgtorch.models.model import Model
from ecgtorch.models.sequence.decisions import Analysis
from ecgtorch.models.sequence.pipeline import analyse
from ecgtorch.scoring import ec57
from ecgtorch.scoring.confusion import NO_BEAT
from ecgtorch.scoring.episodes import Tally, count
from ecgtorch.scoring.handheld import RatedRecording
from ecgtorch.training import positions, ranks
from ecgtorch.training.job.config import Config

_RATED_AT_ONCE = 64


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
    episodes: dict[str, Tally] = field(default_factory=dict)
    """Where the model looks for rhythms, and the reference has rhythm notes."""
    rated: RatedRecording | None = None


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
        # Recordings that are rated as a whole are short, and quicker to label together.
        size = 1 if all(len(examples.chosen) for examples in test) else _RATED_AT_ONCE
        size = min(size, -(-len(test) // ranks.world_size()))
        groups = [test[i : i + size] for i in range(0, len(test), size)]
        return [
            own for group in ranks.share_out(self._outcomes, groups, "Testing") for own in group
        ]

    def _outcomes(self, group: list[Examples]) -> list[Outcome]:
        recordings = [self.database.recording(examples.record) for examples in group]
        found: dict[int, Analysis] = {}
        if self.model.sequence:
            given = [self._given(*pair) for pair in zip(group, recordings, strict=True)]
            for i, beats in enumerate(given):
                if beats is not None:
                    (found[i],) = analyse(self.model, [recordings[i]], [beats])
            raw = [i for i in range(len(group)) if i not in found]
            found |= zip(raw, analyse(self.model, [recordings[i] for i in raw]), strict=True)
        return [self._outcome(own, recordings[i], found.get(i)) for i, own in enumerate(group)]

    def _given(self, examples: Examples, recording: Recording) -> NDArray | None:
        """The positions for a network across beats, unless its own detector is to find them."""
        if self.detector == "engin":
            return positions.detect("engin", self.model, recording).positions
        return examples.positions if self.detector == "annotated" and len(examples.chosen) else None

    def _outcome(self, examples: Examples, recording: Recording, found: Analysis | None) -> Outcome:
        name, model, chosen = examples.record, self.model, examples.chosen
        outcome = partial(Outcome, name, recording.fs, self._was_trained_on(name))
        if found is not None:
            outcome = partial(outcome, **self._rhythms(name, recording, found))
        samples, true = examples.positions[chosen], examples.labels[chosen]
        if found is not None and (self.detector == "annotated" or not len(chosen)):
            return outcome(samples, true, found.classes[chosen], found.confidence[chosen])
        if self.detector == "annotated":
            batches = examples.batches(recording, model.preprocessing, model.device)
            return outcome(samples, true, *model.predict(batches, self.batch_size))

        if found is None:
            beats, unreadable = positions.detect(self.detector, model, recording)
            batches = model.preprocessing.beats(recording, beats, None, unreadable, model.device)
            found = Analysis(beats, *model.predict(batches, self.batch_size), unreadable)
        beats = found.positions
        partners = positions.pair(examples.positions, beats, recording.fs)
        extra = (
            np.setdiff1d(np.arange(len(beats)), partners) if self.whole_records else partners[:0]
        )
        rows = np.concatenate([partners[chosen], extra])
        samples = np.concatenate([samples, beats[extra]])
        columns: tuple[NDArray, ...] = (
            samples,
            np.concatenate([true, np.full(len(extra), NO_BEAT)]),
            np.append(found.classes, NO_BEAT)[rows],
            np.append(found.confidence, np.float32("nan"))[rows],
        )
        order = np.argsort(samples, kind="stable")
        samples, true, guess, sure = (column[order] for column in columns)
        paired = outcome(samples, true, guess, sure)
        if not self.whole_records:
            return paired
        if recording.duration <= self.learning_period:
            return replace(paired, too_short_for_ec57=True)
        return replace(paired, ec57=self._ec57(name, recording, found))

    def _rhythms(self, name: str, recording: Recording, found: Analysis) -> dict[str, Any]:
        size = recording.fs, recording.n_samples
        if rating := self.database.clip_class(name):
            symbols = labels.as_aami(self.model.structure.labels)[found.classes]
            return {
                "rated": RatedRecording(rating, symbols, found.episodes, found.unreadable, *size)
            }
        return {"episodes": count(self.database.annotations(name), found.episodes, *size)}

    def _was_trained_on(self, record: str) -> bool:
        """Whether the model has met this record or another of its patient's, by their signals."""
        database, known = self.database, self.model.provenance.get("trained_on", {}).values()
        patient = database.patient(record)
        own = [other for other, whose in (database.patients or {}).items() if whose == patient]
        return any(database.fingerprint(other) in known for other in own or [record])

    def _ec57(self, name: str, recording: Recording, found: Analysis) -> NDArray:
        symbols = labels.as_aami(self.model.structure.labels)[found.classes]
        edges = found.unreadable.ravel()
        places, quality = np.searchsorted(found.positions, edges), np.resize([-1, 0], len(edges))
        marks = Annotations(
            np.insert(found.positions, places, edges),
            np.insert(symbols, places, "~"),
            np.insert(np.zeros(len(symbols)), places, quality),
        )
        return ec57.match(
            self.database.annotations(name),
            marks,
            recording.fs,
            learning_period=self.learning_period,
            length=recording.n_samples,
        )
