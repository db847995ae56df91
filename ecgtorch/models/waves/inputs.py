"""A user's delineator, recording and beats, checked and made ready."""

import os
from copy import deepcopy

import numpy as np
import torch
from numpy.typing import ArrayLike

from ecgtorch.core import spans
from ecgtorch.core.errors import EcgtorchError
from ecgtorch.core.events import AF, VT_VF, spans_of
from ecgtorch.findings.beats import LabelledBeats
from ecgtorch.io import Recording
from ecgtorch.models import model_file
from ecgtorch.models.arguments import checked_positions, usable_device
from ecgtorch.models.waves.network import Delineator
from ecgtorch.models.waves.pieces import Beats, Source

FEWEST_BEATS = 3
"""The fewest usual beats that a median is taken over."""

DelineatorLike = Delineator | str | os.PathLike[str]


def delineator_on(model: DelineatorLike, device: torch.device | str | None) -> Delineator:
    """`model` loaded, and on `device`. One that is given is left where it is."""
    target = None if device is None else usable_device(device)
    if model == model_file.PRETRAINED_WAVES:
        return model_file.shipped_delineator(target or torch.device("cpu"))
    if isinstance(model, str | os.PathLike):
        model = model_file.load_delineator(model)
    if not isinstance(model, Delineator):
        raise EcgtorchError(f"model: is a {type(model).__name__}, not a delineator")
    return model if target in (None, model.device) else deepcopy(model).to(target)


def source_of(
    recording: Recording, beats: LabelledBeats | ArrayLike, device: torch.device
) -> Source:
    if not isinstance(recording, Recording):
        raise EcgtorchError(
            f"recording: is a {type(recording).__name__}, not a Recording; open a file with "
            "ecgtorch.read, or wrap an array with ecgtorch.Recording.from_array"
        )
    if not isinstance(beats, LabelledBeats):
        positions, none = checked_positions(beats, recording), np.empty((0, 2), np.int64)
        usual = np.ones(len(positions), bool)
        return Source(recording, Beats(positions, usual, ~usual, none, none), device)
    if (beats.fs, beats.n_samples) != (recording.fs, recording.n_samples):
        raise EcgtorchError(
            f"{recording.name}: has {recording.n_samples} samples at {recording.fs:g} Hz, but the "
            f"beats are those of {beats.n_samples} samples at {beats.fs:g} Hz"
        )
    usual = beats.labels == "N"
    if usual.sum() < FEWEST_BEATS:  # an atrial rhythm is conducted as well
        usual |= beats.labels == "S"
    # Ventricular flutter and fibrillation have no waves to tell apart.
    unreadable = spans.merge(np.concatenate([beats.unreadable, spans_of(beats.episodes, VT_VF)]))
    fibrillation = spans_of(beats.episodes, AF)
    known = Beats(beats.samples, usual, beats.labels == "V", unreadable, fibrillation)
    return Source(recording, known, device)
