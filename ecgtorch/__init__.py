"""Classify ECG heartbeats with PyTorch. Research software, not a medical device."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ecgtorch.data.databases import open_database
    from ecgtorch.episodes import Episode
    from ecgtorch.errors import EcgtorchError
    from ecgtorch.export import export_onnx, onnx_inputs
    from ecgtorch.fitting import BeatDataset, fit
    from ecgtorch.holter.corrections import Corrections
    from ecgtorch.holter.labelling import annotate, annotate_all
    from ecgtorch.holter.result import LabelledBeats
    from ecgtorch.io import Recording, read
    from ecgtorch.model import Model, Structure
    from ecgtorch.model_file import load, save
    from ecgtorch.review.groups import group_beats
    from ecgtorch.scoring.folders import score

__version__ = "0.2.0"
__all__ = [
    "BeatDataset",
    "Corrections",
    "EcgtorchError",
    "Episode",
    "LabelledBeats",
    "Model",
    "Recording",
    "Structure",
    "annotate",
    "annotate_all",
    "export_onnx",
    "fit",
    "group_beats",
    "load",
    "onnx_inputs",
    "open_database",
    "read",
    "save",
    "score",
]

# Imported on first use, so that `ecgtorch --help` and `ecgtorch score` never wait for torch.
_HOMES = {
    "BeatDataset": "fitting",
    "Corrections": "holter.corrections",
    "EcgtorchError": "errors",
    "Episode": "episodes",
    "LabelledBeats": "holter.result",
    "Model": "model",
    "Recording": "io",
    "Structure": "model",
    "annotate": "holter.labelling",
    "annotate_all": "holter.labelling",
    "export_onnx": "export",
    "fit": "fitting",
    "group_beats": "review.groups",
    "load": "model_file",
    "onnx_inputs": "export",
    "open_database": "data.databases",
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
