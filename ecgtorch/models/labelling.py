"""Finding and labelling the beats of recordings."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray

from ecgtorch.core import labels
from ecgtorch.core.errors import EcgtorchError
from ecgtorch.core.events import RHYTHMS
from ecgtorch.findings.result import LabelledBeats
from ecgtorch.io import Recording, from_array
from ecgtorch.models import model_file
from ecgtorch.models.model import Model
from ecgtorch.models.sequence.decisions import Analysis
from ecgtorch.models.sequence.pipeline import analyse

__all__ = ["annotate", "annotate_all"]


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

    NaN marks missing samples. `lead` picks one channel of a 2-D array; without it, the ECG leads
    are used together. `model` is any beat model or its path. `beats` gives sample positions to
    label in place of detected ones. `device` defaults to the model's, which is the CPU for a path.
    """
    recording = _recording(signal, fs, lead)
    given = None if beats is None else [_checked(beats, recording)]
    return label(beat_model(model, device), [recording], given)[0]


def annotate_all(
    signals: Iterable[Any],
    fs: float | None = None,
    *,
    lead: str | int | None = None,
    model: Model | str | os.PathLike[str] = model_file.PRETRAINED,
    device: torch.device | str | None = None,
) -> list[LabelledBeats]:
    """What `annotate` gives for each of `signals`, in order.

    Short recordings are labelled together, which is several times faster and changes no result.
    """
    if isinstance(signals, Recording | str):
        raise EcgtorchError("annotate_all takes a list of signals; give a single one to annotate")
    recordings = []
    for number, signal in enumerate(signals):
        try:
            recordings.append(_recording(signal, fs, lead))
        except EcgtorchError as error:
            raise EcgtorchError(f"item {number}: {error}") from None
    return label(beat_model(model, device), recordings)


def label(
    model: Model, recordings: Sequence[Recording], given: Sequence[NDArray] | None = None
) -> list[LabelledBeats]:
    found = analyse(model, recordings, given)
    return [_labelled(model, *pair) for pair in zip(recordings, found, strict=True)]


def _recording(signal: Any, fs: float | None, lead: str | int | None) -> Recording:
    if isinstance(signal, str | os.PathLike):
        raise EcgtorchError(f"{signal}: is a path; open it with ecgtorch.read first")
    if not isinstance(signal, Recording):
        if fs is None:
            raise EcgtorchError("signal: the sampling rate is never guessed; give fs in Hz")
        return from_array(signal, fs, lead)
    if fs not in (None, signal.fs) or lead is not None:
        raise EcgtorchError(f"{signal.name}: give fs and lead to ecgtorch.read, not to annotate")
    return signal


def _labelled(model: Model, recording: Recording, found: Analysis) -> LabelledBeats:
    scheme = model.structure.labels
    own_names = None if scheme.keys() <= labels.AAMI.keys() else np.array(list(scheme))
    return LabelledBeats(
        found.positions,
        labels.as_aami(scheme)[found.classes],
        found.confidence,
        found.unreadable,
        recording.fs,
        recording.n_samples,
        recording.lead,
        None if own_names is None else own_names[found.classes],
        episodes=found.episodes,
        rhythms=RHYTHMS if model.sequence else (),
        leads=found.leads,
        notes=found.notes,
    )


def beat_model(model: Model | str | os.PathLike[str], device: torch.device | str | None) -> Model:
    """`model` loaded, on `device`, and known to classify beats."""
    target = None if device is None else _usable(device)
    if model in model_file.SHIPPED:
        return model_file.shipped(target or torch.device("cpu"), str(model))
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
