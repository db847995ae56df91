"""Labelled beats as a torch `Dataset`, and a plain loop that fits a model to them."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor
from torch.utils.data import Dataset

from ecgtorch.core.errors import EcgtorchError, require_count, require_positive
from ecgtorch.core.labels import AAMI
from ecgtorch.data.databases import Database
from ecgtorch.data.examples import beats_of
from ecgtorch.features import Context
from ecgtorch.models.model import Model
from ecgtorch.models.per_beat.windows import Batch, Preprocessing

__all__ = ["BeatDataset", "fit"]

_WARM_UP = 0.05


class BeatDataset(Dataset[tuple[Tensor, Context, Tensor]]):
    """The annotated beats of a database's `records` (default: all), held in memory.

    An item is a `(time,)` window, its `Context`, and its label as an index into `classes`.
    `windows`, `context` and `labels` hold them all at once. Windows and classes are those of
    `model`, and beats of no class are left out. Without a model, a window is 252 samples at
    360 Hz with the beat at sample 108, and the classes are N, S, V, F and Q.
    """

    def __init__(
        self, database: Database, records: Sequence[str] | None = None, model: Model | None = None
    ) -> None:
        scheme = model.scheme if model else AAMI
        cut = model.preprocessing if model else Preprocessing(360, 108, 144, with_patient=True)
        if model and model.structure.clip:
            raise EcgtorchError("the model classifies clips, and a BeatDataset holds beats")
        if isinstance(records, str):
            raise EcgtorchError(f"records must be a list of names, not {records!r}")
        names = database.records if records is None else [str(record) for record in records]
        database.fetch(names)
        batches: list[Batch] = []
        labels = []
        for name in names:
            beats = beats_of(database, name, scheme, skip_ends=False)
            batches += beats.batches(database.recording(name), cut, torch.device("cpu"))
            labels.append(torch.from_numpy(beats.labels[beats.chosen]))
        if not batches:
            raise EcgtorchError(f"the records hold no beat of the classes {', '.join(scheme)}")
        self.classes = list(scheme)
        self.windows, self.context = Batch.join(batches)
        self.labels = torch.cat(labels)

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, index: int) -> tuple[Tensor, Context, Tensor]:
        # A DataLoader cannot collate None, so what the model does not need is empty.
        fields = [torch.empty(0) if field is None else field[index] for field in self.context]
        return self.windows[index], Context._make(fields), self.labels[index]


def fit(
    model: Model,
    beats: BeatDataset,
    *,
    epochs: int = 30,
    batch_size: int = 128,
    lr: float = 0.01,
    weight_decay: float = 0.0,
    initialize: bool = True,
) -> Model:
    """Train `model` in place, on its device, by whichever means its classifier learns.

    With `initialize=False` a trained model carries on from its weights. Chance comes from
    torch's generator. Returns the model, ready to predict.
    """
    require_count(epochs=epochs, batch_size=batch_size)
    require_positive(lr=lr)
    if model.sequence:
        raise EcgtorchError("a network across beats learns from whole records; use train.py init=")
    if beats.classes != model.classes:
        raise EcgtorchError("the beats have other classes than the model; give BeatDataset(model=)")
    inputs, labels = Batch(beats.windows, beats.context), beats.labels
    if initialize:
        model.initialize(*inputs, labels)
    elif model.classifier.stores_examples:
        model.refit_classifier(inputs, labels)
    if not model.learns_in_steps:
        return model.eval()

    parameters = [*model.extractors.parameters(), *model.classifier.parameters()]
    optimizer = torch.optim.AdamW([{"params": parameters}], lr, weight_decay=weight_decay)
    model.train()
    for epoch in range(epochs):
        batches = torch.randperm(len(labels)).split(batch_size)
        for step, rows in enumerate(batches):
            progress = (epoch + step / len(batches)) / epochs
            optimizer.param_groups[0]["lr"] = lr * rate_share(progress)
            features = model.features(*inputs.take(rows).to(model.device))
            loss = model.step(features, labels[rows].to(model.device), progress)
            if loss.requires_grad:
                optimizer.zero_grad()
                loss.backward()
                optimizer.step()
        if not loss.isfinite():
            raise EcgtorchError("training diverged; try a lower lr")
        if model.classifier.stores_examples and model.learns_features:
            model.refit_classifier(inputs, labels)
    return model.eval()


def rate_share(progress: float) -> float:
    """The share of the learning rate at `progress` from 0 to 1: a warm-up, then a cosine decay."""
    return min((progress + 1e-3) / _WARM_UP, (1 + math.cos(math.pi * progress)) / 2)
