"""Extractors, scaler and classifier as one module that is enough to predict."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray
from torch import Tensor, nn

from ecgtorch.classifiers import CLASSIFIERS
from ecgtorch.core.errors import EcgtorchError, require_positive
from ecgtorch.core.guards import require_length
from ecgtorch.core.registry import from_options
from ecgtorch.features import EXTRACTORS, Context, Extractor
from ecgtorch.features.base import REACH
from ecgtorch.io import Recording
from ecgtorch.models.detectors.format1 import Format1Detector
from ecgtorch.models.detectors.learned import LearnedDetector
from ecgtorch.models.detectors.scan import Scan
from ecgtorch.models.per_beat.scaler import Scaler
from ecgtorch.models.per_beat.windows import Batch, Preprocessing
from ecgtorch.models.sequence.candidates import Candidates
from ecgtorch.models.sequence.inputs import Inputs
from ecgtorch.models.sequence.network import SequenceNetwork, Verdict
from ecgtorch.models.structure import Structure, check_for_sequence

BATCH_SIZE = 4096
_CPU_BATCH_SIZE = 1024  # so that a network's activations stay in the cache


class Model(nn.Module):
    """Extractors, a scaler and a classifier, which score each beat of one lead from its window.

    The shipped model also has a network across beats. `annotate` uses that, and does better.

    Args:
        structure: What to build.
        provenance: JSON values that say how it was trained. They are saved with it.

    Attributes:
        classes: The names of the classes, in the order of the scores.

    Example:
        >>> import ecgtorch, torch
        >>> model = ecgtorch.Model(ecgtorch.Structure({"dwt": {}}, {"name": "mlp"}))
        >>> model(torch.randn(8, 252)).shape
        torch.Size([8, 5])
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
        self._crops = [slice(before - left, before + right) for left, right in spans.values()]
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
        name, options = structure.method["name"], _without("name", structure.method)
        self.classifier = CLASSIFIERS.build(name, n_features, len(self.classes), **options)
        self.register_buffer("temperature", torch.ones(()))
        self.detector = _detector(structure.detector) if structure.detector else None
        self.sequence: SequenceNetwork | None = None
        if structure.sequence is not None:
            check_for_sequence(structure)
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

        Args:
            windows: `(n, time)`.
            context: That of the windows.
            labels: `(n,)` indices into `classes`.
            normal: One normal window. By default, the median of the class that holds N.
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
        """Fit the extractors alone, to training `windows` and one `normal` window."""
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

        Args:
            features: `(n, frames, features)`, from `features`.
            labels: `(n,)` indices into `classes`.
            progress: How far training has come, from 0 to 1.

        Returns:
            The loss. It has a gradient only if there is something to learn by it.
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
            cropped = context
            if context is not None and context.template is not None:
                cropped = context._replace(template=context.template[..., crop])
            features = extractor(windows[..., crop], cropped)
            parts.append(features if extractor.framed else features[:, None])
        frames = {part.shape[1] for part in parts} - {1}
        if len(frames) > 1:
            raise EcgtorchError(f"features with {sorted(frames)} frames cannot be concatenated")
        return torch.cat([part.expand(-1, max(frames, default=1), -1) for part in parts], -1)

    def features(self, windows: Tensor, context: Context | None = None) -> Tensor:
        """Scaled `(n, frames, features)`, as the classifier sees them."""
        return self.scaler(self.extract(windows, context))

    def inputs_of(self, scan: Scan) -> Inputs:
        """What the network across beats takes, from a scan by the model's detector."""
        before, after = self.preprocessing.before, self.preprocessing.after
        return Inputs.of(Candidates.of(scan, before, after), before)

    def lead_features(self, inputs: Inputs) -> Tensor:
        """`(n, leads, features)`, as the network across beats sees them."""
        size = 3 * _CPU_BATCH_SIZE if self.device.type == "cpu" else len(inputs.windows)
        parts = [self.features(*part) for part in Batch(*inputs.by_lead()).split(size)]
        return torch.cat(parts).view(*inputs.windows.shape[:2], -1)

    def across_beats(self, inputs: Inputs) -> Verdict:
        """The calibrated logits of the network across beats.

        Returns:
            `classes`, `(n, classes + 1)` with an artefact last, and `fibrillation`, `(n,)`.
        """
        assert self.sequence is not None
        logits = self.sequence(self.lead_features(inputs), inputs).calibrated(self.temperature)
        return Verdict(logits.classes_and_artefact(), logits.fibrillation)

    def forward(self, windows: Tensor, context: Context | None = None) -> Tensor:
        """Score beats.

        Args:
            windows: `(n, time)`, as `inputs` cuts them.
            context: For extractors that need one.

        Returns:
            `(n, classes)` scores, whose softmax is the confidence.
        """
        features = self.features(windows, context)
        scores = self.classifier(features.flatten(0, 1)).unflatten(0, features.shape[:2])
        return scores.mean(1) / self.temperature

    def inputs(self, recording: Recording, positions: ArrayLike) -> Batch:
        """Cut a recording into what `forward` takes.

        Args:
            recording: Its main lead is used.
            positions: The samples of all its beats, rising.

        Returns:
            The pair of `windows` and `context`.
        """
        samples = rising_positions(positions, recording)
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


def rising_positions(positions: ArrayLike, recording: Recording) -> NDArray[np.int64]:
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
