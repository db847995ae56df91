"""PhysioNet files: found on disk and checked, or downloaded once."""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path

import pooch
from tqdm import tqdm

from ecgtorch.errors import EcgtorchError

VERSION = "1.0.0"
_MIRROR = "https://physionet.org/files"
_CHECKSUMS = "SHA256SUMS.txt"
_TIMEOUT = 20.0  # seconds of silence
_RETRIES = 2


class UnavailableError(EcgtorchError):
    """A file is not on disk, and cannot be downloaded."""


def offline() -> bool:
    return os.environ.get("ECGTORCH_OFFLINE", "") not in ("", "0")


def folders(database: str) -> tuple[Path, Path]:
    """Where a database's files are looked for, and where downloads go if that is read-only."""
    cache = Path(pooch.os_cache("ecgtorch"))
    root = Path(os.environ.get("ECGTORCH_DATA") or cache).expanduser()
    nearest = next(
        p for p in (root / database, *(root / database).absolute().parents) if p.exists()
    )
    return root / database, (root if os.access(nearest, os.W_OK) else cache) / database


def files_of(database: str, record: str) -> list[str]:
    """The header comes last, so a record whose header is there was downloaded whole."""
    extensions = ("dat", "hea") if database == "nstdb" else ("dat", "atr", "hea")
    return [f"{record}.{extension}" for extension in extensions]


def find(database: str, record: str) -> Path | None:
    """The folder that holds all of a record's files, if one does."""
    names = files_of(database, record)
    return next((f for f in folders(database) if all((f / n).is_file() for n in names)), None)


def verify(folder: Path, names: Sequence[str]) -> None:
    """Compare files with the checksums beside them, where there are any."""
    expected = _checksums(folder / _CHECKSUMS) if (folder / _CHECKSUMS).is_file() else {}
    for name in expected.keys() & names:
        if hashlib.sha256((folder / name).read_bytes()).hexdigest() != expected[name]:
            raise EcgtorchError(
                f"{folder / name}: corrupt, as it does not match {_CHECKSUMS}; "
                "delete it to download it again"
            )


def fetch(database: str, records: Sequence[str]) -> None:
    """Download those of `records` that are not on disk."""
    missing = [record for record in records if not find(database, record)]
    if not missing:
        return
    given, target = folders(database)
    absent = next(given / n for n in files_of(database, missing[0]) if not (given / n).is_file())
    if offline():
        raise UnavailableError(f"{absent}: missing, and ECGTORCH_OFFLINE forbids downloading it")
    url = f"{os.environ.get('ECGTORCH_MIRROR', _MIRROR).rstrip('/')}/{database}/{VERSION}/"
    pooch.get_logger().setLevel("ERROR")
    downloader = pooch.HTTPDownloader(timeout=_TIMEOUT)
    name = _CHECKSUMS
    try:
        # pooch moves a file into place only once it is whole and has the right checksum.
        store = pooch.create(target, url, registry={name: None}, retry_if_failed=_RETRIES)
        store.registry = _checksums(Path(store.fetch(name, downloader=downloader)))
        for record in tqdm(missing, f"Downloading {database}", unit="record", disable=None):
            for name in files_of(database, record):
                store.fetch(name, downloader=downloader)
    except (OSError, ValueError) as error:
        cause = type(error).__name__ if isinstance(error, OSError) else "wrong SHA-256 checksum"
        raise UnavailableError(
            f"{target / name}: missing, and cannot be downloaded from {url} ({cause})"
        ) from error


def _checksums(path: Path) -> dict[str, str]:
    lines = (line.split() for line in path.read_text(errors="replace").splitlines())
    return {fields[1].lstrip("*"): fields[0] for fields in lines if len(fields) == 2}
