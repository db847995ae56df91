"""Stretches of binary files. They are read, not mapped: mapped pages count as memory in use."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io.channel import Fetch

BLOCK_BYTES = 1 << 23


def read_bytes(path: Path, offset: int, count: int) -> NDArray[np.uint8]:
    data = np.fromfile(path, np.uint8, count, offset=offset)
    if len(data) < count:
        raise EcgtorchError(f"{path.name} is truncated: it ends before byte {offset + count}")
    return data


def read_field(
    path: Path, offset: int, row_bytes: int, rows: range, field: slice
) -> NDArray[np.uint8]:
    """The same bytes of each row of a table, joined. Other channels never fill the memory."""
    kept = np.empty((len(rows), field.stop - field.start), np.uint8)
    step = max(BLOCK_BYTES // row_bytes, 1)
    for done in range(0, len(rows), step):
        count = min(step, len(rows) - done)
        block = read_bytes(path, offset + (rows.start + done) * row_bytes, count * row_bytes)
        kept[done : done + count] = block.reshape(count, row_bytes)[:, field]
    return kept.ravel()


def decode(data: NDArray[np.uint8], dtype: str) -> NDArray:
    """Bytes as numbers of a NumPy type, or of `<i3`, which NumPy lacks."""
    if dtype != "<i3":
        return data.view(dtype)
    wide = np.zeros((len(data) // 3, 4), np.uint8)
    wide[:, 1:] = data.reshape(-1, 3)
    return wide.view("<i4").ravel() >> 8


def require_size(path: Path, expected: int) -> None:
    if (size := path.stat().st_size) < expected:
        raise EcgtorchError(
            f"{path.name} is truncated: it has {size} bytes, and the header promises {expected}"
        )


def interleaved(path: Path, offset: int, dtype: str | np.dtype, count: int, index: int) -> Fetch:
    """Fetch one of `count` channels whose samples take turns from `offset` on."""
    size = np.dtype(dtype).itemsize
    field = slice(index * size, (index + 1) * size)

    def fetch(start: int, stop: int) -> NDArray:
        return read_field(path, offset, count * size, range(start, stop), field).view(dtype)

    return fetch
