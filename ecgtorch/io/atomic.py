"""Outputs that appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from ecgtorch.core.errors import EcgtorchError


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place if the block succeeds."""
    scratch = path.with_name(f".{uuid4().hex}.part")
    try:
        if not (folder := path.parent).is_dir():  # cheaper than a mkdir that fails
            folder.mkdir(parents=True, exist_ok=True)
        yield scratch
        scratch.replace(path)
    except BaseException as error:
        with suppress(OSError):
            scratch.unlink()
        if not isinstance(error, OSError):
            raise
        cause = os.strerror(error.errno) if error.errno else error
        raise EcgtorchError(f"{path}: cannot be written: {cause}") from error
