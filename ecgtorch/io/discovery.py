"""The recordings among files and folders."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from ecgtorch.io.wfdb_header import header_of, parts_of

_RECORDING = re.compile(
    r".*\.(hea|edf|bdf|rec|wav|npy|npz|mat|dat|(csv|tsv|txt|log|asc|lvm)(\.gz)?)", re.IGNORECASE
)
_PAPERWORK = re.compile(
    r"(readme|licen[cs]e|copying|changelog|notes|annotators|(sha\d*|md5)sums)\b.*|(?-i:RECORDS)\b.*"
    r"|.*annotations?\.\w+|.*\.beats\.csv",
    re.IGNORECASE,
)


def find_recordings(paths: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """The given files and the recordings within the given folders, each once, in order.

    A path that is missing, or a folder without recordings, stays in the list, so that reading it
    fails with the cause while the rest go on.
    """
    found: dict[str, Path] = {}
    for path in map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths):
        try:
            recordings = list(_within(path)) if path.is_dir() else [header_of(path) or path]
        except OSError:
            recordings = []
        for recording in recordings or [path]:
            found.setdefault(os.path.realpath(recording), recording)
    return list(found.values())


def _within(root: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(root):
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__")))
        files = [
            Path(parent, name)
            for name in sorted(names)
            if _RECORDING.fullmatch(name)
            and not name.startswith(".")
            and not _PAPERWORK.fullmatch(name)
        ]
        headers = [file for file in files if file.suffix.lower() == ".hea" and file.is_file()]
        parts = {f"{header.stem}.dat" for header in headers}.union(*map(parts_of, headers))
        yield from (file for file in files if file.name not in parts)
