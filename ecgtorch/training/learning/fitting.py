"""From a config and training examples to a trained model."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from lightning.pytorch.loggers import TensorBoardLogger
from torch import Tensor

from ecgtorch.data.augmentation import Augmenter
from ecgtorch.data.databases import Database
from ecgtorch.data.examples import Examples, beats_of
from ecgtorch.data.patients import grouped, joined
from ecgtorch.data.protocol import Protocol
from ecgtorch.detectors import network
from ecgtorch.errors import EcgtorchError
from ecgtorch.model import Model, Structure
from ecgtorch.model_file import FILE_NAME
from ecgtorch.preprocessing import Batch
from ecgtorch.training import positions, ranks
from ecgtorch.training.job.config import augmentation_of, schedule_of, selection_of
from ecgtorch.training.learning.calibration import fit_temperature
from ecgtorch.training.learning.classifier_task import ClassifierTask, Labelled
from ecgtorch.training.learning.detector_task import DetectorTask
from ecgtorch.training.learning.learner import Schedule, Task, learn
from ecgtorch.training.learning.transfer import keeps_classifier, transfer
from ecgtorch.training.learning.validation import Figures, Selection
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
        model = self._classifier(structure, train, "train")
        if self.config["calibration_folds"]:
            model.temperature = self._temperature(structure, train)
        if model.detector and self.config["detector"]["name"] == "learned":
            self._detector(model.detector.network, train)
        return model.to(self.device).eval()

    def _classifier(self, structure: Structure, train: list[Examples], stage: str) -> Model:
        config = self.config
        torch.manual_seed(config["seed"])
        model = Model(structure).to(self.device)
        examples = self._examples(model, train)
        held_out = self._examples(model, self.validation) if self.validation else None
        augmenter = self._augmenter(train, structure.rate) if config["augmentation"] else None
        self._initialize(model, examples)
        task = ClassifierTask(model, examples, augmenter, config["batch_size"], held_out)
        initial_filters = model.filters()
        schedule = schedule_of(config)
        schedule = schedule if model.learns_in_steps else replace(schedule, epochs=1)
        shown = self._checkpoint(stage).exists() and (self.folder / FILE_NAME).exists()
        if kept := self._learn(task, schedule, stage, selection_of(config)):
            records = [own.record for own in self.validation]
            model.provenance["validation"] = {"records": records, **kept}
        model.to(self.device)
        if ranks.is_first() and stage == "train" and config["views"] and not shown:
            views.show_features(self.logger.experiment, model, examples)
            views.show_filters(self.logger.experiment, initial_filters, model.filters())
        return model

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
        scores, labels = [], []
        for fold in range(folds):
            rest = joined([own for i, own in enumerate(patients) if i % folds != fold])
            twin = self._classifier(structure, rest, f"calibration-{fold + 1}")
            held = self._examples(twin, joined(patients[fold::folds]))
            scores.append(twin.scores(part.to(self.device) for part in held.inputs.split(1 << 14)))
            labels.append(held.labels)
        return fit_temperature(torch.cat(scores), torch.cat(labels))

    def _detector(self, detector: network.DetectorNetwork, train: list[Examples]) -> None:
        schedule = Schedule(**self.config["detector"]["training"])
        whole = [examples.only(np.arange(len(examples.positions))) for examples in train]
        task = DetectorTask(detector, self._augmenter(whole, network.RATE), schedule.batch_size)
        self._learn(task, schedule, "detector")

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
        if len(train) < ranks.world_size():
            raise EcgtorchError(
                f"{len(train)} records cannot be shared by {ranks.world_size()} devices"
            )
        options = augmentation_of(self.config)
        return Augmenter(options, self.database, ranks.own_share(train), rate * _OVERSAMPLING)

    def _examples(self, model: Model, side: list[Examples]) -> Labelled:
        index = np.array([[*model.classes, name].index(name) for name in model.structure.labels])

        def cut(examples: Examples) -> Labelled:
            recording = self.database.recording(examples.record)
            if self.config["detector"]["name"] == "engin" and examples.beats is None:
                found = positions.detect("engin", model, recording).positions
                examples = replace(
                    examples, positions=positions.snapped(examples.positions, found, recording.fs)
                )
            batches = list(examples.batches(recording, model.preprocessing, _CPU))
            return Labelled(
                Batch.join(batches), torch.from_numpy(index[examples.labels[examples.chosen]])
            )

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
