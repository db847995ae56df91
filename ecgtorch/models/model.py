"""Extractors, scaler and classifier as one module that is enough to predict."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray
from torch import Tensor, nn

from ecgtorch.classifiers import CLASSIFIERS
from ecgtorch.core.errors import EcgtorchError, require_positive
from ecgtorch.core.guards import require_length
from ecgtorch.core.labels import AAMI
from ecgtorch.core.registry import defaults_of, from_options
from ecgtorch.features import EXTRACTORS, Context, Extractor
from ecgtorch.features.base import REACH
from ecgtorch.io import Recording
from ecgtorch.models.detectors.format1 import Format1Detector
from ecgtorch.models.detectors.learned import LearnedDetector
from ecgtorch.models.detectors.scan import Scan
from ecgtorch.models.per_beat.scaler import Scaler
from ecgtorch.models.per_beat.windows import Batch, Preprocessing
from ecgtorch.models.preprocessing.tape import RATE
from ecgtorch.models.sequence.candidates import Candidates
from ecgtorch.models.sequence.inputs import Inputs
from ecgtorch.models.sequence.network import SequenceNetwork, Verdict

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
    labels: dict[str, str] = field(default_factory=lambda: dict(AAMI))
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
    sequence: dict[str, Any] | None = None
    """Options of the network across beats, where the model has one."""

    def spelled_out(self) -> "Structure":
        """With every default filled in, so that a stored model outlives a change of default."""
        shaped = isinstance(self.features, Mapping) and isinstance(self.method, Mapping)
        if not (shaped and self.features and "name" in self.method):
            raise EcgtorchError(
                "a structure needs features such as {'xspec': {}} and a method such as "
                f"{{'name': 'lvq'}}, not {self.features!r} and {self.method!r}"
            )
        features = {
            name: {"window": [0.3, 0.4]} | EXTRACTORS.defaults(name) | options
            for name, options in self.features.items()
        }
        method = CLASSIFIERS.defaults(self.method["name"]) | self.method
        sequence = None if self.sequence is None else defaults_of(SequenceNetwork) | self.sequence
        return replace(self, features=features, method=method, sequence=sequence)


class Model(nn.Module):
    """Maps `(n, time)` windows and their `Context` to `(n, classes)` scores.

    That is each beat of one lead alone. Where the model has a `sequence` network, labelling a
    recording goes through that, and does better.
    """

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
                name: EXTRACTORS.build(
                    name, structure.rate, sum(spans[name]), **_without("window", options)
                )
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
        name, own = structure.method["name"], _without("name", structure.method)
        self.classifier = CLASSIFIERS.build(name, n_features, len(self.classes), **own)
        self.register_buffer("temperature", torch.ones(()))
        self.detector = _detector(structure.detector) if structure.detector else None
        self.sequence: SequenceNetwork | None = None
        if structure.sequence is not None:
            _check_for_sequence(structure)
            sizes = n_features, len(self.classes)
            self.sequence = from_options(SequenceNetwork, "sequence", structure.sequence, *sizes)

    @property
    def device(self) -> torch.device:
        return self.temperature.device

    @property
    def learns_features(self) -> bool:
        return any(parameter.requires_grad for parameter in self.extractors.parameters())

    @property
    def learns_in_steps(self) -> bool:
        """False if `initialize` does all the training."""
        return self.classifier.learns_by != "initialization" or self.learns_features

    @property
    def scheme(self) -> dict[str, str]:
        """`classes`, each with its annotation symbols."""
        return {name: self.structure.labels[name] for name in self.classes}

    @torch.no_grad()
    def initialize(
        self, windows: Tensor, context: Context, labels: Tensor, normal: Tensor | None = None
    ) -> None:
        """Fit the extractors, the scaler and the classifier to training examples, in that order.

        `normal` is one normal window; by default the median of the class that holds N.
        """
        self._check(windows)
        if normal is None:
            rows = labels == int(np.argmax(["N" in symbols for symbols in self.scheme.values()]))
            normal = windows[rows if rows.any() else ~rows].cpu().median(0).values
        self.initialize_extractors(windows.to(self.device), normal.to(self.device))
        features = self._extracted(Batch(windows, context))
        self.scaler.fit(features)
        self.classifier.initialize(*by_frame(self.scaler(features), labels.to(self.device)))

    def initialize_extractors(self, windows: Tensor, normal: Tensor) -> None:
        for extractor, crop in self._parts():
            extractor.initialize(windows[..., crop], normal[crop])

    @torch.no_grad()
    def all_features(self, inputs: Batch) -> Tensor:
        """`features` of any number of examples, a part at a time."""
        return self.scaler(self._extracted(inputs))

    def refit_classifier(self, inputs: Batch, labels: Tensor) -> None:
        """Initialize the classifier alone, on the features as they are now."""
        self.classifier.initialize(*by_frame(self.all_features(inputs), labels.to(self.device)))

    def step(self, features: Tensor, labels: Tensor, progress: float) -> Tensor:
        """Apply the classifier's rule to a batch of `features`, if it has one, and give the loss.

        The loss has a gradient only if there is something to learn by it.
        """
        features, labels = by_frame(features.to(self.temperature.dtype), labels)
        if self.classifier.learns_by == "rule":
            with torch.no_grad():
                self.classifier.update(features.detach(), labels, progress)
        with torch.set_grad_enabled(
            self.classifier.learns_by == "gradient" or self.learns_features
        ):
            return self.classifier.loss(features, labels)

    def filters(self) -> dict[str, Tensor]:
        """A copy of the curves that the extractors learn."""
        return {
            f"{owner} {name}": curves.detach().cpu().clone()
            for owner, (extractor, _) in zip(self.extractors, self._parts(), strict=True)
            if any(parameter.requires_grad for parameter in extractor.parameters())
            for name, curves in extractor.filters().items()
        }

    def extract(self, windows: Tensor, context: Context | None = None) -> Tensor:
        """Unscaled `(n, frames, features)`. Features of a whole window repeat in every frame."""
        self._check(windows)
        parts = []
        for extractor, crop in self._parts():
            own = context
            if context is not None and context.template is not None:
                own = context._replace(template=context.template[..., crop])
            features = extractor(windows[..., crop], own)
            parts.append(features if extractor.framed else features[:, None])
        frames = {part.shape[1] for part in parts} - {1}
        if len(frames) > 1:
            raise EcgtorchError(f"features with {sorted(frames)} frames cannot be concatenated")
        return torch.cat([part.expand(-1, max(frames, default=1), -1) for part in parts], -1)

    def features(self, windows: Tensor, context: Context | None = None) -> Tensor:
        """Scaled `(n, frames, features)`, as the classifier sees them."""
        return self.scaler(self.extract(windows, context))

    def inputs_of(self, scan: Scan) -> Inputs:
        before, after = self.preprocessing.before, self.preprocessing.after
        return Inputs.of(Candidates.of(scan, before, after), before)

    def lead_features(self, inputs: Inputs) -> Tensor:
        """`(n, leads, features)`, as the network across beats sees them."""
        size = 3 * _CPU_BATCH_SIZE if self.device.type == "cpu" else len(inputs.windows)
        parts = [self.features(*part) for part in Batch(*inputs.by_lead()).split(size)]
        return torch.cat(parts).view(*inputs.windows.shape[:2], -1)

    def across_beats(self, inputs: Inputs) -> Verdict:
        """What the `sequence` network makes of successive beats, calibrated."""
        assert self.sequence is not None
        verdict = self.sequence(self.lead_features(inputs), inputs)
        return verdict._replace(classes=verdict.classes / self.temperature)

    def forward(self, windows: Tensor, context: Context | None = None) -> Tensor:
        """Calibrated `(n, classes)` scores: the mean over the frames."""
        features = self.features(windows, context)
        scores = self.classifier(features.flatten(0, 1)).unflatten(0, features.shape[:2])
        return scores.mean(1) / self.temperature

    def inputs(self, recording: Recording, positions: ArrayLike) -> Batch:
        """The windows and their context for all of a recording's beats, given as samples."""
        samples = checked_positions(positions, recording)
        batches = self.preprocessing.beats(recording, samples, device=self.device)
        return Batch.join(list(batches))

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

    def _check(self, windows: Tensor) -> None:
        cut = self.preprocessing
        require_length(self, windows, cut.before + cut.after, "windows of {} samples")
        if windows.ndim != 2:
            raise EcgtorchError(f"Model takes (n, time) windows, not {tuple(windows.shape)}")

    def _extracted(self, inputs: Batch) -> Tensor:
        return torch.cat([self.extract(*part.to(self.device)) for part in inputs.split(BATCH_SIZE)])

    def _parts(self) -> Iterable[tuple[Extractor, slice]]:
        for extractor, crop in zip(self.extractors.values(), self._crops, strict=True):
            assert isinstance(extractor, Extractor)
            yield extractor, crop


def checked_positions(positions: ArrayLike, recording: Recording) -> NDArray[np.int64]:
    samples = np.asarray(positions)
    if samples.ndim != 1 or not len(samples) or samples.dtype.kind not in "iu":
        raise EcgtorchError("positions must be a list of sample numbers, with one or more")
    samples = samples.astype(np.int64)
    if (np.diff(samples) < 0).any() or samples[0] < 0 or samples[-1] >= recording.n_samples:
        raise EcgtorchError(f"positions must rise, from 0 to {recording.n_samples - 1}")
    return samples


def by_frame(features: Tensor, labels: Tensor) -> tuple[Tensor, Tensor]:
    """Every frame as an example of its own, with its window's label."""
    return features.flatten(0, 1), labels.repeat_interleave(features.shape[1])


def _detector(options: dict[str, Any]) -> LearnedDetector | Format1Detector:
    if options.get("format") == 1:
        return from_options(Format1Detector, "detector", _without("format", options))
    return from_options(LearnedDetector, "detector", options)


def _check_for_sequence(structure: Structure) -> None:
    """The network across beats takes its windows from the signal that the detector has cleaned."""
    needs = {
        "features=shape, with or without rr": set(structure.features) <= {"shape", "rr"},
        f"preprocessing at {RATE:g} Hz, clean and with no band": (
            (structure.rate, structure.clean, structure.band) == (RATE, True, None)
        ),
        "scaler=none": structure.scaler == "none",
        "a method that learns by gradient": (
            CLASSIFIERS[structure.method["name"]].learns_by == "gradient"
        ),
        "detector=learned": bool(structure.detector) and "format" not in (structure.detector or {}),
    }
    for need, met in needs.items():
        if not met:
            raise EcgtorchError(f"a network across beats needs {need}")


def _without(key: str, entry: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in entry.items() if name != key}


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
