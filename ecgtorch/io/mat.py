"""MATLAB files up to version 7."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat

from ecgtorch.errors import EcgtorchError
from ecgtorch.io.leads import Lead
from ecgtorch.io.recording import Recording
from ecgtorch.io.variables import read_variables


def read_mat(path: Path, fs: float | None, lead: Lead) -> Recording:
    with path.open("rb") as file:
        try:
            contents = loadmat(file, simplify_cells=True)
        except NotImplementedError:
            raise EcgtorchError("is a MATLAB 7.3 file; save it again with the -v7 option") from None
        except Exception:  # SciPy raises a different kind for each place where a file can break
            raise EcgtorchError("is not a MATLAB file, or is truncated or damaged") from None
    return read_variables(path, dict(_flatten(contents)), fs, lead)


def _flatten(struct: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, NDArray]]:
    for name, value in struct.items():
        if name.startswith("__"):
            continue
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray | np.number | int | float | str):
            yield prefix + name, np.asarray(value)
