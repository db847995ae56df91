"""Finding and labelling the beats of one recording."""

import os
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray

from ecgtorch import labels, model_file
from ecgtorch.detectors import spans
from ecgtorch.errors import EcgtorchError
from ecgtorch.holter.result import LabelledBeats
from ecgtorch.io import Recording, from_array
from ecgtorch.model import Model

__all__ = ["annotate"]


def annotate(
    signal: Any,
    fs: float | None = None,
    *,
    lead: str | int | None = None,
    model: Model | str | os.PathLike[str] = model_file.PRETRAINED,
    beats: ArrayLike | None = None,
    device: torch.device | str | None = None,
) -> LabelledBeats:
    """Label the beats of an array or tensor sampled at `fs` Hz, or of a `Recording`.

    NaN marks missing samples. `lead` picks a channel of a 2-D array. `model` is any beat model or
    its path; if it has no detector, the shipped one is used. `beats` gives sample positions to
    label in place of detected ones. `device` defaults to the model's, which is the CPU for a path.
    """
    if not isinstance(signal, Recording):
        if fs is None:
            raise EcgtorchError("signal: the sampling rate is never guessed; give fs in Hz")
        signal = from_array(signal, fs, lead)
    elif fs not in (None, signal.fs) or lead is not None:
        raise EcgtorchError(f"{signal.name}: give fs and lead to ecgtorch.read, not to annotate")
    model = beat_model(model, device)

    positions, unreadable = model_file.detector_for(model)(signal)
    if beats is not None:
        positions = _checked(beats, signal)
        unreadable = spans.without(unreadable, positions, shortest=round(2 * signal.fs))
    batches = model.preprocessing.beats(signal, positions, None, unreadable, model.device)
    classes, confidence = model.predict(batches)

    scheme = model.structure.labels
    own_names = None if scheme.keys() <= labels.AAMI.keys() else np.array(list(scheme))[classes]
    return LabelledBeats(
        positions,
        labels.as_aami(scheme)[classes],
        confidence,
        unreadable,
        signal.fs,
        signal.n_samples,
        signal.lead,
        own_names,
    )


def beat_model(model: Model | str | os.PathLike[str], device: torch.device | str | None) -> Model:
    """`model` loaded, on `device`, and known to classify beats."""
    target = None if device is None else _usable(device)
    if model == model_file.PRETRAINED:
        return model_file.shipped(target or torch.device("cpu"))
    name, loaded = ("model", model) if isinstance(model, Model) else (model, model_file.load(model))
    if loaded.structure.clip:
        raise EcgtorchError(f"{name}: classifies {loaded.structure.clip:g} s clips, not beats")
    return loaded.to(target or loaded.device).eval()


def _usable(device: torch.device | str) -> torch.device:
    try:
        probe = torch.zeros(1, device="cuda" if device == "gpu" else device)
        probe.cpu()
    except (RuntimeError, AssertionError, ImportError) as error:
        raise EcgtorchError(
            f"device {str(device)!r} is not available; choose cpu, or cuda or mps if there is a GPU"
        ) from error
    return probe.device


def _checked(beats: ArrayLike, recording: Recording) -> NDArray[np.int64]:
    positions = np.asarray(beats.cpu() if isinstance(beats, torch.Tensor) else beats)
    if positions.ndim != 1 or positions.dtype.kind not in "iuf" or (positions % 1 != 0).any():
        raise EcgtorchError(f"{recording.name}: beats must be a list of whole sample numbers")
    if len(positions) and not 0 <= positions.min() <= positions.max() < recording.n_samples:
        raise EcgtorchError(
            f"{recording.name}: beats run from sample {positions.min()} to {positions.max()}, "
            f"but the signal has {recording.n_samples} samples"
        )
    return np.unique(positions).astype(np.int64)
