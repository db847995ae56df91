"""From a path to the reader of its format."""

import os
from pathlib import Path

from ecgtorch.io.assemble import blaming
from ecgtorch.io.leads import Lead
from ecgtorch.io.recording import Recording
from ecgtorch.io.wfdb_record import read_wfdb


def read(path: str | os.PathLike[str], *, fs: float | None = None, lead: Lead = None) -> Recording:
    """Open one ECG lead of a file."""
    path = Path(path)
    with blaming(path):
        header = path.with_suffix(".hea") if path.is_file() else Path(f"{path}.hea")
        return read_wfdb(header, fs, lead)
