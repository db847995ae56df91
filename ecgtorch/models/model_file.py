"""Models on disk: safetensors with JSON metadata. Loading runs no code that the file names."""

import hashlib
import json
import os
from dataclasses import asdict, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save as serialize
from torch import Tensor

from ecgtorch import __version__
from ecgtorch.classifiers import CLASSIFIERS
from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io.atomic import atomic
from ecgtorch.models.detectors.format1 import Format1Detector
from ecgtorch.models.detectors.learned import LearnedDetector
from ecgtorch.models.model import Model
from ecgtorch.models.structure import Structure

FORMAT_VERSION = 2
FILE_NAME = "model.safetensors"
PRETRAINED, PRETRAINED_0_1 = "pretrained", "pretrained-0.1"
SHIPPED = {PRETRAINED: FILE_NAME, PRETRAINED_0_1: "0.1.safetensors"}
"""The names of the models that come with ecgtorch, and their files."""
_KEY = "ecgtorch"


def save(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a model file, whole or not at all.

    Args:
        model: A compiled or parallel one is saved as a plain one, in 32 bits.
        path: The file, by custom with the extension `.safetensors`.
    """
    model = getattr(model, "module", model)  # within a DataParallel or its distributed kin
    tensors = {
        # torch.compile wraps a module, and its weights' names with it.
        name.replace("_orig_mod.", ""): value.to(
            "cpu", torch.float32 if value.is_floating_point() else value.dtype, copy=True
        ).contiguous()
        for name, value in model.state_dict().items()
    }
    description = {
        "format_version": FORMAT_VERSION,
        "written_by": __version__,
        "structure": asdict(model.structure),
        "provenance": model.provenance,
        "sha256": _digest(tensors),
    }
    with atomic(Path(path)) as scratch:
        scratch.write_bytes(serialize(tensors, {_KEY: json.dumps(description)}))


def load(path: str | os.PathLike[str] = PRETRAINED) -> Model:
    """Load a model. No code that the file names is run.

    Args:
        path: A model file, a run folder, `"pretrained"` or `"pretrained-0.1"`.

    Returns:
        The model, on the CPU and ready to predict.
    """
    file = locate(path)
    try:
        with safe_open(file, "pt") as stored:
            metadata = stored.metadata() or {}
            tensors = {name: stored.get_tensor(name) for name in stored.keys()}  # noqa: SIM118
        if _KEY not in metadata:
            raise EcgtorchError("is no ecgtorch model")
        description = json.loads(metadata[_KEY])
        if description["format_version"] > FORMAT_VERSION:
            raise EcgtorchError(
                f"has the newer format version {description['format_version']}, and this "
                f"ecgtorch reads up to {FORMAT_VERSION}; upgrade ecgtorch"
            )
        if description["sha256"] != _digest(tensors):
            raise EcgtorchError("is damaged: its weights do not match their checksum")
        # Version 0.1 kept the names that torch.compile gives.
        tensors = {name.replace("_orig_mod.", ""): value for name, value in tensors.items()}
        # Building draws initial weights, which must not disturb the caller's random numbers.
        with torch.random.fork_rng(devices=[]):
            model = Model(_structure(description), description["provenance"])
        model.load_state_dict(tensors)
    except EcgtorchError as error:
        raise EcgtorchError(f"{file}: {error}") from error
    except OSError as error:
        raise EcgtorchError(f"{file}: cannot be read: {error}") from error
    except (SafetensorError, ValueError, LookupError, TypeError, AttributeError, RuntimeError) as e:
        cause = " ".join(str(e).split())[:160]
        raise EcgtorchError(f"{file}: is damaged or no model file ({cause})") from e
    return model.eval()


@lru_cache(maxsize=4)
def shipped(device: torch.device, name: str = PRETRAINED) -> Model:
    """A shipped model, loaded once for each device. Do not modify it."""
    return load(name).to(device)


def detector_for(model: Model) -> LearnedDetector | Format1Detector:
    """The model's own detector, or else that of `pretrained-0.1`."""
    detector = model.detector or shipped(model.device, PRETRAINED_0_1).detector
    assert detector is not None
    return detector


def _structure(description: dict[str, Any]) -> Structure:
    stored = description["structure"]
    if description["format_version"] == 1 and stored.get("detector"):
        stored = stored | {"detector": stored["detector"] | {"format": 1}}
    # Version 0.1 stored any `method.window` without using or checking it.
    method = dict(stored["method"])
    window = method.get("window")
    usable = method["name"] != "lvq" or (isinstance(window, float) and 0 < window < 1)
    if not (usable and "window" in CLASSIFIERS.defaults(method["name"])):
        method.pop("window", None)
    return replace(Structure(**stored), method=method, labels=stored["labels"])


def locate(path: str | os.PathLike[str]) -> Path:
    if path in SHIPPED:
        return Path(__file__).parent / PRETRAINED / SHIPPED[str(path)]
    file = Path(path).expanduser()
    if file.is_dir():
        file /= FILE_NAME
    if not file.is_file():
        raise EcgtorchError(f"{file}: no such model file")
    return file


def _digest(tensors: dict[str, Tensor]) -> str:
    digest = hashlib.sha256()
    for name in sorted(tensors):
        digest.update(tensors[name].numpy().tobytes())
    return digest.hexdigest()
