"""MATLAB files up to version 7, among them Biopac's and LabChart's exports."""

import struct
import zlib
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat

from ecgtorch.io import limits
from ecgtorch.io.channel import Contents, Request
from ecgtorch.io.formats.labs import labchart
from ecgtorch.io.formats.shared.variables import Key, read_variables

_HEADER_BYTES, _COMPRESSED = 128, 15


def read(request: Request) -> Iterator[Contents]:
    limits.check_unpacked(request.path.stat().st_size)
    with request.path.open("rb") as file:
        limits.check_unpacked(sum(_unpacked_sizes(file)))
        file.seek(0)
        variables = dict(_flatten(loadmat(file, simplify_cells=True), ()))
    if {("data",), ("datastart",), ("dataend",)} <= variables.keys():
        return labchart.from_matlab({key[0]: value for key, value in variables.items()})
    return read_variables(variables, request, shows_names=True)


def _unpacked_sizes(file: IO[bytes]) -> Iterator[int]:
    """What each compressed variable declares, in its first bytes, that it unpacks to."""
    header = file.read(_HEADER_BYTES)
    tag = struct.Struct("<II" if header.endswith(b"IM") else ">II")
    while header.startswith(b"MATLAB") and len(data := file.read(tag.size)) == tag.size:
        kind, size = tag.unpack(data)
        end = file.tell() + size
        if kind == _COMPRESSED:
            yield tag.unpack(zlib.decompressobj().decompress(file.read(1024), tag.size))[1]
        file.seek(end)


def _flatten(value: Any, key: Key) -> Iterator[tuple[Key, NDArray]]:
    is_cell = isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object)
    if isinstance(value, dict):
        for name, field in value.items():
            if not name.startswith("__"):
                yield from _flatten(field, (*key, name))
    elif is_cell and all(isinstance(item, str) for item in value):
        yield key, np.array(list(value), np.str_)
    elif is_cell:
        for number, item in enumerate(value):
            if isinstance(item, dict):
                yield from _flatten(item, (*key, number))
    elif isinstance(value, np.ndarray | np.number | int | float | str):
        yield key, np.asarray(value)
