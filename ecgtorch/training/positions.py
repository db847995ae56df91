"""Beat positions from the configured detector, and how they pair with annotated ones."""

import numpy as np
import torch
from numpy.typing import NDArray

from ecgtorch.core.spans import Detection
from ecgtorch.io import Recording
from ecgtorch.models.detectors import engin
from ecgtorch.models.model import Model
from ecgtorch.models.model_file import detector_for

_WINDOW = 0.15  # seconds


def detect(name: str, model: Model, recording: Recording) -> Detection:
    if name == "engin":
        found = engin.detect(torch.tensor(recording.signal), recording.fs)
        return Detection(found.numpy(), np.empty((0, 2), np.int64))
    return detector_for(model)(recording)


def pair(annotated: NDArray, found: NDArray, fs: float) -> NDArray[np.int64]:
    """For each annotated beat, the found one within 150 ms whose nearest it is in turn, or -1."""
    if len(found) == 0 or len(annotated) == 0:
        return np.full(len(annotated), -1)
    partner = _nearest(found, annotated)
    mutual = _nearest(annotated, found)[partner] == np.arange(len(annotated))
    return np.where(mutual & (np.abs(found[partner] - annotated) <= _WINDOW * fs), partner, -1)


def snapped(annotated: NDArray, found: NDArray, fs: float) -> NDArray[np.int64]:
    """Annotated positions, each moved to its found partner if it has one."""
    partner = pair(annotated, found, fs)
    return np.where(partner >= 0, np.append(found, 0)[partner], annotated)


def _nearest(among: NDArray, positions: NDArray) -> NDArray[np.int64]:
    return np.searchsorted((among[1:] + among[:-1]) / 2, positions)
