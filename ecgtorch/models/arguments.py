"""Checks on the device and the positions that a user gives."""

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io import Recording


def usable_device(device: torch.device | str) -> torch.device:
    try:
        probe = torch.zeros(1, device="cuda" if device == "gpu" else device)
        probe.cpu()
    except (RuntimeError, AssertionError, ImportError) as error:
        raise EcgtorchError(
            f"device {str(device)!r} is not available; choose cpu, or cuda or mps if there is a GPU"
        ) from error
    return probe.device


def checked_positions(beats: ArrayLike, recording: Recording) -> NDArray[np.int64]:
    """Sorted, and each once."""
    positions = np.asarray(beats.cpu() if isinstance(beats, torch.Tensor) else beats)
    if positions.ndim != 1 or positions.dtype.kind not in "iuf" or (positions % 1 != 0).any():
        raise EcgtorchError(f"{recording.name}: beats must be a list of whole sample numbers")
    if len(positions) and not 0 <= positions.min() <= positions.max() < recording.n_samples:
        raise EcgtorchError(
            f"{recording.name}: beats run from sample {positions.min()} to {positions.max()}, "
            f"but the signal has {recording.n_samples} samples"
        )
    return np.unique(positions).astype(np.int64)
