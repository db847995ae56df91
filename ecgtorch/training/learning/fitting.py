"""From a config and training examples to a trained model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from lightning.pytorch.loggers import TensorBoardLogger
from torch import Tensor

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.data.augmentation import Augmenter
from ecgtorch.data.augmentation.stage import Stage
from ecgtorch.data.databases import Database
from ecgtorch.data.examples import Examples, beats_of
from ecgtorch.data.patients import grouped, joined
from ecgtorch.data.protocol import Protocol
from ecgtorch.models.detectors.learned import LearnedDetector
from ecgtorch.models.model import Model, Structure
from ecgtorch.models.model_file import FILE_NAME
from ecgtorch.models.per_beat.windows import Batch
from ecgtorch.models.sequence.pipeline import observe
from ecgtorch.training import positions, ranks
from ecgtorch.training.job.config import augmentation_of, schedule_of, selection_of
from ecgtorch.training.learning.calibration import fit_temperature
from ecgtorch.training.learning.classifier_task import ClassifierTask, Labelled
from ecgtorch.training.learning.detector_task import DetectorTask
from ecgtorch.training.learning.learner import Schedule, Task, learn
from ecgtorch.training.learning.sequence_task import SequenceTask
from ecgtorch.training.learning.transfer import keeps_classifier, transfer
from ecgtorch.training.learning.validation import Figures, Selection, figures_of
from ecgtorch.training.results import views

_CPU = torch.device("cpu")
_OVERSAMPLING = 1.5  # augmentation changes the speed, and needs the band that this brings in


@dataclass(frozen=True)
class Fitting:
    config: dict[str, Any]
    database: Database
    protocol: Protocol
    folder: Path
    logger: TensorBoardLogger
    device: torch.device
    validation: list[Examples]
    init: Model | None

    def model(self, structure: Structure, train: list[Examples]) -> Model:
        model = self._trained(structure, train, "train")
        if self.config["calibration_folds"]:
            model.temperature = self._temperature(structure, train)
        if not model.sequence and self.config["detector"]["name"] == "learned":
            self._detector(model, self._stage([own.whole() for own in train]), "detector")
        return model.to(self.device).eval()

    def _trained(self, structure: Structure, train: list[Examples], stage: str) -> Model:
        torch.manual_seed(self.config["seed"])
        model = Model(structure).to(self.device)
        (self._across_beats if model.sequence else self._beat_by_beat)(model, train, stage)
        return model.to(self.device)

    def _across_beats(self, model: Model, train: list[Examples], stage: str) -> None:
        """The detector comes first, since the rest learns from what it finds."""

        def validate() -> Figures:
            held = self.validation
            return figures_of(*self._scores(model, held), model.classes) if held else {}

        if self.init:
            transfer(self.init, model)
        scenes, initial_filters = self._stage(train), model.filters()
        if self.config["detector"]["name"] == "learned":
            self._detector(model, scenes, "detector" if stage == "train" else f"{stage}-detector")
        task = SequenceTask(model.to(self.device), scenes, self.config["batch_size"], validate)
        shown = self._learn_model(model, task, schedule_of(self.config), stage)
        if not shown:
            views.show_filters(self.logger.experiment, initial_filters, model.filters())

    def _beat_by_beat(self, model: Model, train: list[Examples], stage: str) -> None:
        config, structure = self.config, model.structure
        examples = self._examples(model, train)
        held_out = self._examples(model, self.validation) if self.validation else None
        augmenter = self._augmenter(train, structure.rate) if config["augmentation"] else None
        self._initialize(model, examples)
        task = ClassifierTask(model, examples, augmenter, config["batch_size"], held_out)
        initial_filters = model.filters()
        schedule = schedule_of(config)
        schedule = schedule if model.learns_in_steps else replace(schedule, epochs=1)
        if not self._learn_model(model, task, schedule, stage):
            views.show_features(self.logger.experiment, model, examples)
            views.show_filters(self.logger.experiment, initial_filters, model.filters())

    def _learn_model(self, model: Model, task: Task, schedule: Schedule, stage: str) -> bool:
        """Train, and say whether TensorBoard has all the views of the model that it should."""
        shown = self._checkpoint(stage).exists() and (self.folder / FILE_NAME).exists()
        if kept := self._learn(task, schedule, stage, selection_of(self.config)):
            records = [own.record for own in self.validation]
            model.provenance["validation"] = {"records": records, **kept}
        model.to(self.device)
        return shown or not (ranks.is_first() and stage == "train" and self.config["views"])

    def _initialize(self, model: Model, examples: Labelled) -> None:
        if self.init is None:
            model.initialize(*examples.inputs, examples.labels, self._reference_beat(model))
        else:
            transfer(self.init, model)
            if not keeps_classifier(self.init, model.structure):
                model.refit_classifier(*examples)
        # Devices round differently; the first rank's result stands for all.
        model.load_state_dict(
            ranks.on_first(lambda: {k: v.cpu() for k, v in model.state_dict().items()})
        )

    def _temperature(self, structure: Structure, train: list[Examples]) -> Tensor:
        """Score each training patient with a twin that never saw them, and calibrate on that."""
        folds = self.config["calibration_folds"]
        patients = grouped(train, lambda examples: self.database.patient(examples.record))
        if not 2 <= folds <= len(patients):
            raise EcgtorchError(f"calibration_folds must be from 2 to {len(patients)}, not {folds}")
        scored = []
        for fold in range(folds):
            rest = joined([own for i, own in enumerate(patients) if i % folds != fold])
            twin = self._trained(structure, rest, f"calibration-{fold + 1}")
            scored.append(self._scores(twin, joined(patients[fold::folds])))
        return fit_temperature(*map(torch.cat, zip(*scored, strict=True)))

    def _scores(self, model: Model, side: list[Examples]) -> tuple[Tensor, Tensor]:
        """At the annotated beats, with their labels."""
        if not model.sequence:
            inputs, labels = self._examples(model, side)
            return model.scores(part.to(self.device) for part in inputs.split(1 << 14)), labels

        def score(own: Examples) -> tuple[Tensor, Tensor]:
            ((_, logits),) = observe(model, [self.database.recording(own.record)], [own.positions])
            return torch.from_numpy(logits[own.chosen, : len(model.classes)]), _labels(model, own)

        scored = ranks.share_out(score, [own for own in side if len(own.chosen)], "Scoring")
        scores, labels = map(torch.cat, zip(*scored, strict=True))
        return scores, labels

    def _detector(self, model: Model, scenes: Stage, stage: str) -> None:
        assert isinstance(model.detector, LearnedDetector)
        schedule = Schedule(**self.config["detector"]["training"])
        self._learn(DetectorTask(model.detector, scenes, schedule.batch_size), schedule, stage)

    def _learn(
        self, task: Task, schedule: Schedule, stage: str, selection: Selection | None = None
    ) -> Figures | None:
        options, seed = self.config["trainer"], self.config["seed"]
        if stage != "train":  # the user's callbacks watch the model's own curves
            options = options | {"callbacks": None}
        return learn(task, schedule, seed, self._checkpoint(stage), self.logger, options, selection)

    def _checkpoint(self, stage: str) -> Path:
        return self.folder / "checkpoints" / f"{stage}.ckpt"

    def _augmenter(self, train: list[Examples], rate: float) -> Augmenter:
        options = augmentation_of(self.config)
        return Augmenter(options, self.database, _own_share(train), rate * _OVERSAMPLING)

    def _stage(self, train: list[Examples]) -> Stage:
        return Stage.of(augmentation_of(self.config), self.database, _own_share(train))

    def _examples(self, model: Model, side: list[Examples]) -> Labelled:
        def cut(examples: Examples) -> Labelled:
            recording = self.database.recording(examples.record)
            if self.config["detector"]["name"] == "engin" and examples.beats is None:
                found = positions.detect("engin", model, recording).positions
                examples = replace(
                    examples, positions=positions.snapped(examples.positions, found, recording.fs)
                )
            batches = list(examples.batches(recording, model.preprocessing, _CPU))
            return Labelled(Batch.join(batches), _labels(model, examples))

        return Labelled.join(ranks.share_out(cut, side, "Reading"))

    def _reference_beat(self, model: Model) -> Tensor | None:
        """The most typical normal beat of the reference record, if the protocol names one."""
        if self.protocol.reference_record is None:
            return None
        record = str(self.protocol.reference_record)
        beats = beats_of(self.database, record, {"normal": "N"}, skip_ends=True)
        batches = beats.batches(self.database.recording(record), model.preprocessing, _CPU)
        windows = Batch.join(list(batches)).windows
        centred = windows - windows.mean(1, keepdim=True)
        return windows[(centred - centred.median(0).values).norm(dim=1).argmin()]


def _labels(model: Model, examples: Examples) -> Tensor:
    """Of the chosen examples, as indices into the model's classes; past their end if untrained."""
    index = np.array([[*model.classes, name].index(name) for name in model.structure.labels])
    return torch.from_numpy(index[examples.labels[examples.chosen]])


def _own_share(train: list[Examples]) -> Sequence[Examples]:
    if len(train) < ranks.world_size():
        raise EcgtorchError(
            f"{len(train)} records cannot be shared by {ranks.world_size()} devices"
        )
    return ranks.own_share(train)
