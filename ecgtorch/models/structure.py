"""A model's description, from which it is built."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ecgtorch.classifiers import CLASSIFIERS
from ecgtorch.core.errors import EcgtorchError
from ecgtorch.core.labels import AAMI
from ecgtorch.core.registry import defaults_of
from ecgtorch.features import EXTRACTORS
from ecgtorch.models.preprocessing.tape import RATE
from ecgtorch.models.sequence.network import SequenceNetwork


@dataclass(frozen=True)
class Structure:
    """Everything that builds a `Model`, as JSON values, with the names that the configs use.

    Attributes:
        features: Each extractor's name and options. Its `window` is the seconds before and after
            the beat.
        method: The classifier's `name` and options.
        labels: Each class's name and annotation symbols. By default N, S, V, F and Q.
        scaler: `standard`, `tanh_deviation`, `tanh_variance` or `none`.
        rate: In Hz. Every recording is resampled to it.
        band: The low and high edge of a band-pass filter, in Hz.
        clean: Whether to remove wander and hum, and to centre each window on its QRS complex.
        clip: Seconds in a clip, for a model that classifies clips and not beats.
        untrained: Classes that had no training examples, and are never predicted.
        detector: Options of the learned detector, where the model has one.
        sequence: Options of the network across beats, where the model has one.
    """

    features: dict[str, dict[str, Any]]
    method: dict[str, Any]
    labels: dict[str, str] = field(default_factory=lambda: dict(AAMI))
    scaler: str = "standard"
    rate: float = 360.0
    band: list[float] | None = None
    clean: bool = False
    clip: float | None = None
    untrained: list[str] = field(default_factory=list)
    detector: dict[str, Any] | None = None
    sequence: dict[str, Any] | None = None

    def spelled_out(self) -> "Structure":
        """A copy with every default filled in, so that a stored model outlives a change of one."""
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


def check_for_sequence(structure: Structure) -> None:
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
