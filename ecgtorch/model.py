"""Extractors, scaler and classifier as one module that is enough to predict."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ecgtorch.classifiers import CLASSIFIERS
from ecgtorch.detectors.learned import LearnedDetector
from ecgtorch.errors import EcgtorchError, require_positive
from ecgtorch.features import EXTRACTORS, Context, Extractor
from ecgtorch.features.base import REACH
from ecgtorch.preprocessing import Batch, Preprocessing
from ecgtorch.registry import from_options
from ecgtorch.scaler import Scaler

__all__ = ["Model", "Structure"]

BATCH_SIZE = 4096
_CPU_BATCH_SIZE = 1024  # so that a network's activations stay in the cache


@dataclass(frozen=True)
class Structure:
    """Everything that builds a model, as JSON values."""

    features: dict[str, dict[str, Any]]
    """Extractor name to its options, and its `window`: seconds before and after the beat."""
    method: dict[str, Any]
    """The classifier's `name` and options."""
    labels: dict[str, str]
    """Class name to annotation symbols."""
    scaler: str = "standard"
    rate: float = 360.0
    band: list[float] | None = None
    clean: bool = False
    clip: float | None = None
    """Seconds in a clip, for a model that classifies clips and not beats."""
    untrained: list[str] = field(default_factory=list)
    """Classes that had no training examples, and are never predicted."""
    detector: dict[str, Any] | None = None
    """Options of the learned detector, where the model has one."""

    def spelled_out(self) -> "Structure":
        """With every default filled in, so that a stored model outlives a change of default."""
        features = {
            name: {"window": [0.3, 0.4]} | EXTRACTORS.defaults(name) | options
            for name, options in self.features.items()
        }
        method = CLASSIFIERS.defaults(self.method["name"]) | self.method
        return replace(self, features=features, method=method)


class Model(nn.Module):
    """Maps `(n, time)` windows and their `Context` to `(n, classes)` scores."""

    temperature: Tensor

    def __init__(self, structure: Structure, provenance: dict[str, Any] | None = None) -> None:
        super().__init__()
        require_positive(rate=structure.rate)
        self.structure = structure = structure.spelled_out()
        self.provenance = provenance or {}
        self.classes = [name for name in structure.labels if name not in structure.untrained]

        spans = {name: _span(name, structure) for name in structure.features}
        before, after = (max(ends) for ends in zip(*spans.values(), strict=True))
        self._crops = [slice(before - own[0], before + own[1]) for own in spans.values()]
        self.extractors = nn.ModuleDict(
            {
                name: EXTRACTORS.build(name, structure.rate, sum(spans[name]), **_options(options))
                for name, options in structure.features.items()
            }
        )
        with_patient = any(extractor.needs_patient for extractor, _ in self._parts())
        if with_patient and structure.clip:
            raise EcgtorchError("features that compare a patient's beats cannot classify clips")
        self.preprocessing = Preprocessing(
            structure.rate, before, after, structure.band, structure.clean, with_patient
        )

        with torch.no_grad():
            n_features = self.extract(*_blank_batch(before + after)).shape[-1]
        self.scaler = Scaler(n_features, structure.scaler)
        self.classifier = CLASSIFIERS.build(
            structure.method["name"], n_features, len(self.classes), **_options(structure.method)
        )
        self.register_buffer("temperature", torch.ones(()))
        options = structure.detector
        self.detector = from_options(LearnedDetector, "detector", options) if options else None

    @property
    def device(self) -> torch.device:
        return self.temperature.device

    @property
    def learns_features(self) -> bool:
        return any(parameter.requires_grad for parameter in self.extractors.parameters())

    def initialize_extractors(self, windows: Tensor, normal: Tensor) -> None:
        for extractor, crop in self._parts():
            extractor.initialize(windows[..., crop], normal[crop])

    def filters(self) -> dict[str, Tensor]:
        """A copy of the curves that the extractors learn."""
        return {
            f"{owner} {name}": curves.detach().cpu().clone()
            for owner, (extractor, _) in zip(self.extractors, self._parts(), strict=True)
            if any(parameter.requires_grad for parameter in extractor.parameters())
            for name, curves in extractor.filters().items()
        }

    def extract(self, windows: Tensor, context: Context) -> Tensor:
        """Unscaled `(n, frames, features)`. Features of a whole window repeat in every frame."""
        parts = []
        for extractor, crop in self._parts():
            template = None if context.template is None else context.template[..., crop]
            features = extractor(windows[..., crop], context._replace(template=template))
            parts.append(features if extractor.framed else features[:, None])
        frames = {part.shape[1] for part in parts} - {1}
        if len(frames) > 1:
            raise EcgtorchError(f"features with {sorted(frames)} frames cannot be concatenated")
        return torch.cat([part.expand(-1, max(frames, default=1), -1) for part in parts], -1)

    def features(self, windows: Tensor, context: Context) -> Tensor:
        """Scaled `(n, frames, features)`, as the classifier sees them."""
        return self.scaler(self.extract(windows, context))

    def forward(self, windows: Tensor, context: Context) -> Tensor:
        """Calibrated `(n, classes)` scores: the mean over the frames."""
        features = self.features(windows, context)
        scores = self.classifier(features.flatten(0, 1)).unflatten(0, features.shape[:2])
        return scores.mean(1) / self.temperature

    @torch.no_grad()
    def scores(self, batches: Iterable[Batch], batch_size: int | None = None) -> Tensor:
        """`forward` over all of `batches`, gathered on the CPU."""
        size = batch_size or (_CPU_BATCH_SIZE if self.device.type == "cpu" else BATCH_SIZE)
        scores = [self(*part).cpu() for batch in batches for part in batch.split(size)]
        return torch.cat(scores) if scores else torch.empty(0, len(self.classes))

    def predict(
        self, batches: Iterable[Batch], batch_size: int | None = None
    ) -> tuple[NDArray[np.int64], NDArray[np.float32]]:
        """Each example's class, as an index into `structure.labels`, and its probability."""
        confidence, best = self.scores(batches, batch_size).softmax(1).max(1)
        places = np.array([list(self.structure.labels).index(name) for name in self.classes])
        return places[best.numpy()], confidence.numpy()

    def _parts(self) -> Iterable[tuple[Extractor, slice]]:
        for extractor, crop in zip(self.extractors.values(), self._crops, strict=True):
            assert isinstance(extractor, Extractor)
            yield extractor, crop


def _options(entry: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in entry.items() if key not in ("name", "window")}


def _span(name: str, structure: Structure) -> tuple[int, int]:
    """Samples before and after the position that an extractor sees."""
    if structure.clip:
        length = round(structure.clip * structure.rate)
        return length // 2, length - length // 2
    window = structure.features[name]["window"]
    match window:
        case [int() | float() as before, int() | float() as after] if min(before, after) >= 0:
            span = round(before * structure.rate), round(after * structure.rate)
            if sum(span) > 1:
                return span
    raise EcgtorchError(f"{name} window must be [seconds before, seconds after], not {window}")


def _blank_batch(n_samples: int) -> Batch:
    context = Context(
        torch.ones(1, 2 * REACH), torch.zeros(1, 2, n_samples), torch.zeros(1, 2 * REACH, 8)
    )
    return Batch(torch.zeros(1, n_samples), context)
