"""From a path to the reader of its format."""

import os
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from ecgtorch.errors import EcgtorchError
from ecgtorch.io.assemble import blaming
from ecgtorch.io.leads import Lead
from ecgtorch.io.limits import checked_fs
from ecgtorch.io.recording import Recording
from ecgtorch.io.wfdb_header import header_of
from ecgtorch.io.wfdb_record import read_wfdb

Reader = Callable[[Path, float | None, Lead], Recording]

# The module, the function, the suffixes and the first bytes of each binary format.
_BINARY_FORMATS = (
    ("edf", "read_edf", (".edf", ".bdf"), (b"\xffBIOSEMI",)),
    ("wav", "read_wav", (".wav",), (b"RIFF", b"RF64")),
    ("npy", "read_npy", (".npy",), (b"\x93NUMPY",)),
    ("npy", "read_npz", (".npz",), ()),
    ("mat", "read_mat", (".mat",), (b"MATLAB 5.0", b"MATLAB 7.3")),
)
_NOT_SIGNALS = {
    b"%PDF": "a PDF document",
    b"PK\x03\x04": "a ZIP archive or a workbook",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"<?xml": "an XML document",
}


def read(path: str | os.PathLike[str], *, fs: float | None = None, lead: Lead = None) -> Recording:
    """Open one ECG lead of a WFDB, EDF, BDF, text, WAV, NumPy or MATLAB file.

    `fs` is the rate in Hz, for a file that gives none or a wrong one. `lead` is a channel's name
    or its index from 0; without it, the ECG is chosen. What was chosen or inferred is in the
    result's `notes`. Bad input raises `EcgtorchError`, with the file and the cause.
    """
    with blaming(path := Path(path)):
        rate = None if fs is None else checked_fs(fs)
        if header := header_of(path):
            return read_wfdb(header.absolute(), rate, lead)
        return _reader(path)(path.absolute(), rate, lead)


def _reader(path: Path) -> Reader:
    if not path.is_file():
        if path.is_dir():
            raise EcgtorchError("is a folder, not a recording")
        raise EcgtorchError("is not a regular file" if path.exists() else "does not exist")
    with path.open("rb") as file:
        start = file.read(256)
    if not start:
        raise EcgtorchError("is empty")
    # What a file holds counts for more than what it is called.
    matches = [entry for entry in _BINARY_FORMATS if start.startswith(entry[3])]
    if start.startswith(b"0       ") and b"\n" not in start and start[252:].strip().isdigit():
        matches.append(_BINARY_FORMATS[0])
    matches += [entry for entry in _BINARY_FORMATS if path.suffix.lower() in entry[2]]
    for magic, kind in _NOT_SIGNALS.items():
        if start.startswith(magic) and not matches:
            raise EcgtorchError(f"is {kind}, not a waveform; export the samples as CSV or EDF")
    module, function = matches[0][:2] if matches else ("text", "read_text")
    # Imported only now, because SciPy and libsndfile are slow to load.
    reader: Reader = getattr(import_module(f"ecgtorch.io.{module}"), function)
    return reader
