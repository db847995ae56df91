"""HDF5, among it OpenSignals and MATLAB 7.3. Nothing outside the file is ever opened."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io import limits
from ecgtorch.io.channel import Contents, Request
from ecgtorch.io.formats.labs import labchart
from ecgtorch.io.formats.shared.files import Head, parsing
from ecgtorch.io.formats.shared.variables import Key, read_variables

_SMALL = 4096
"""A dataset of up to this many values, such as a rate or a label, is read at once."""


@dataclass(frozen=True)
class _Lazy:
    """A dataset, or a field of one, that holds its file open only while it is sliced."""

    path: Path
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    field: tuple[str, ...] = ()

    def __getitem__(self, place: tuple[Any, ...]) -> NDArray:
        with parsing("an HDF5 file"), h5py.File(self.path, "r", locking=False) as file:
            return np.asarray(file[self.name][(*place, *self.field)])


def read(request: Request) -> Iterator[Contents]:
    variables: dict[Key, Any] = {}
    outside: list[str] = []
    with h5py.File(request.path, "r", locking=False) as file:

        def visit(name: str, link: Any) -> None:
            if isinstance(link, h5py.ExternalLink):
                outside.append(name)
            elif isinstance(link, h5py.HardLink) and not name.startswith("#"):  # MATLAB's #refs#
                node, key = file[name], tuple(name.split("/"))
                variables.update(_attributes(node, key))
                if isinstance(node, h5py.Dataset) and (node.external or node.is_virtual):
                    outside.append(name)
                elif isinstance(node, h5py.Dataset) and node.shape is not None:
                    variables.update(_values(request.path, node, key))

        variables.update(_attributes(file, ()))
        file.visititems_links(visit)
    if outside and not any(isinstance(value, _Lazy) for value in variables.values()):
        raise EcgtorchError("keeps its samples in other files, and such links are never followed")
    is_matlab = Head.of(request.path).data.startswith(b"MATLAB")
    if {("data",), ("datastart",), ("dataend",)} <= variables.keys():
        limits.check_unpacked(8 * math.prod(variables["data",].shape))
        return labchart.from_matlab({k[0]: v[()].T for k, v in variables.items() if len(k) == 1})
    return read_variables(variables, request, shows_names=is_matlab)


def _attributes(node: Any, key: Key) -> Iterator[tuple[Key, NDArray]]:
    for name in node.attrs:
        try:
            yield (*key, name), _decoded(np.asarray(node.attrs[name]))
        except (OSError, TypeError):  # of a type that NumPy lacks
            continue


def _values(path: Path, dataset: Any, key: Key) -> Iterator[tuple[Key, Any]]:
    dtype, shape = dataset.dtype, dataset.shape
    # A chunk is unpacked whole, however little of it is asked for.
    limits.check_unpacked(math.prod(dataset.chunks or ()) * dtype.itemsize)
    if dataset.attrs.get("MATLAB_class") == b"char" and dataset.size <= _SMALL:
        rows = np.atleast_2d(dataset[()].T).tolist()
        yield key, np.array(["".join(map(chr, row)) for row in rows])
    elif dtype.names:
        for field in dtype.names:
            if dtype[field].kind in "iuf":
                yield (*key, field), _Lazy(path, dataset.name, shape, dtype[field], (field,))
    elif dtype.kind in "iuf" and dataset.size > 1:
        yield key, _Lazy(path, dataset.name, shape, dtype)
    elif max(dataset.size, dtype.itemsize) <= _SMALL:
        yield key, _decoded(np.asarray(dataset[()]))


def _decoded(array: NDArray) -> NDArray:
    items = array.ravel().tolist()
    if array.dtype.kind in "SO" and all(isinstance(item, bytes | str) for item in items):
        return np.array(
            [i.decode(errors="replace") if isinstance(i, bytes) else i for i in items], np.str_
        )
    return array
