"""Classify ECG heartbeats with PyTorch. Research software, not a medical device."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ecgtorch.episodes import Episode
    from ecgtorch.errors import EcgtorchError
    from ecgtorch.holter.labelling import annotate
    from ecgtorch.holter.result import LabelledBeats
    from ecgtorch.io import Recording, read
    from ecgtorch.model import Model
    from ecgtorch.model_file import load, save
    from ecgtorch.scoring.folders import score

__version__ = "0.1.0"
__all__ = [
    "EcgtorchError",
    "Episode",
    "LabelledBeats",
    "Model",
    "Recording",
    "annotate",
    "load",
    "read",
    "save",
    "score",
]

# Imported on first use, so that `ecgtorch --help` and `ecgtorch score` never wait for torch.
_HOMES = {
    "EcgtorchError": "errors",
    "Episode": "episodes",
    "LabelledBeats": "holter.result",
    "Model": "model",
    "Recording": "io",
    "annotate": "holter.labelling",
    "load": "model_file",
    "read": "io",
    "save": "model_file",
    "score": "scoring.folders",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ecgtorch' has no attribute {name!r}")
    return getattr(import_module(f"ecgtorch.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
