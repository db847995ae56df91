"""Outputs that appear whole or not at all."""

import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from ecgtorch.core.errors import EcgtorchError

Writers = Mapping[Path, Callable[[Path], object] | None]


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place if the block succeeds."""
    with _blaming(path), _scratch_beside(path) as scratch:
        yield scratch
        scratch.replace(path)


def write_together(writers: Writers) -> None:
    """Write all the files, or leave them all as they were.

    Each writer is given a scratch path to fill. A file whose writer is None is removed.
    """
    with ExitStack() as scratches:
        fresh = {}
        for path, write in writers.items():
            if write:
                with _blaming(path):
                    fresh[path] = scratches.enter_context(_scratch_beside(path))
                    write(fresh[path])
        with ExitStack() as undoing:
            for path in writers:
                with _blaming(path):
                    backup = None
                    if path.exists():
                        backup = scratches.enter_context(_scratch_beside(path))
                        _duplicate(path, backup)
                    undoing.callback(_restore, path, backup)
                    if path in fresh:
                        fresh[path].replace(path)
                    else:
                        path.unlink(missing_ok=True)
            undoing.pop_all()


@contextmanager
def _scratch_beside(path: Path) -> Iterator[Path]:
    if not path.parent.is_dir():  # cheaper than a mkdir that fails
        path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid4().hex}.part")
    try:
        yield scratch
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise EcgtorchError(f"{path}: cannot be written: {cause}") from error


def _duplicate(path: Path, backup: Path) -> None:
    try:
        os.link(path, backup)
    except OSError:  # not every file system has hard links
        shutil.copy2(path, backup)


def _restore(path: Path, backup: Path | None) -> None:
    with suppress(OSError):  # the file that could not be replaced needs no restoring
        if backup:
            backup.replace(path)
        else:
            path.unlink()
