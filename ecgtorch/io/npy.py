"""NumPy files. An array of objects is refused unread, since loading it would run a pickle."""

import math
import zipfile
import zlib
from functools import partial
from pathlib import Path
from tokenize import TokenError

import numpy as np
from numpy.typing import NDArray

from ecgtorch.errors import EcgtorchError
from ecgtorch.io import limits
from ecgtorch.io.array import check_real, matrix_shape
from ecgtorch.io.assemble import select
from ecgtorch.io.binary import read_field, require_size
from ecgtorch.io.channel import Channel
from ecgtorch.io.leads import Lead
from ecgtorch.io.recording import Recording
from ecgtorch.io.variables import read_variables

_PICKLED = "holds pickled Python objects, which are never loaded; save a plain array of numbers"


def read_npy(path: Path, fs: float | None, lead: Lead) -> Recording:
    shape, fortran_order, dtype, offset = _read_header(path)
    if dtype.hasobject:
        raise EcgtorchError(_PICKLED)
    size = offset + math.prod(shape) * dtype.itemsize
    if dtype.names:
        require_size(path, size)
        table = np.load(path, allow_pickle=False)
        return read_variables(path, {name: table[name] for name in dtype.names}, fs, lead)
    check_real(dtype)
    rows, columns = matrix_shape(shape[::-1] if fortran_order else shape)
    count, n_samples, item = min(rows, columns), max(rows, columns), dtype.itemsize
    rate, _ = limits.settle_rate(None, fs)
    limits.check_size(rate, n_samples)
    require_size(path, size)

    def fetch(index: int, start: int, stop: int) -> NDArray:
        if rows > columns:  # the channels are interleaved
            place = (
                offset,
                count * item,
                range(start, stop),
                slice(index * item, (index + 1) * item),
            )
        else:
            place = offset + index * n_samples * item, item, range(start, stop), slice(0, item)
        return read_field(path, *place).view(dtype)

    channels = [Channel(f"signal {i}", rate, n_samples, partial(fetch, i)) for i in range(count)]
    return select(path, channels, None, lead)


def read_npz(path: Path, fs: float | None, lead: Lead) -> Recording:
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            variables = {name: np.asarray(archive[name]) for name in archive}
    except (ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        cause = _PICKLED if "pickle" in str(error) else "is truncated or damaged"
        raise EcgtorchError(cause) from None
    return read_variables(path, variables, fs, lead)


def _read_header(path: Path) -> tuple[tuple[int, ...], bool, np.dtype, int]:
    header = np.lib.format
    with path.open("rb") as file:
        try:
            is_first = header.read_magic(file) == (1, 0)
            parse = header.read_array_header_1_0 if is_first else header.read_array_header_2_0
            return *parse(file), file.tell()
        except (ValueError, SyntaxError, TypeError, TokenError):
            raise EcgtorchError("is not a NumPy array file, or its header is damaged") from None
