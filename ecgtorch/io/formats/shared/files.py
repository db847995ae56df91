"""Opening files that may be gzipped, too large or damaged."""

import gzip
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, cast

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io import limits

HEAD_BYTES = 1 << 16
_GZIP = b"\x1f\x8b"
_TEXT_BYTES = bytes([*range(9, 14), *range(32, 255)])
_STEP = 1 << 20


@dataclass(frozen=True)
class Head:
    """The start of a file, to tell its format by."""

    data: bytes
    text: str
    """Unzipped, and with the ASCII of any encoding readable."""

    @classmethod
    def of(cls, path: Path) -> "Head":
        with path.open("rb") as file:
            data = plain = file.read(HEAD_BYTES)
        if data.startswith(_GZIP):
            with suppress(zlib.error):
                plain = zlib.decompressobj(31).decompress(data, HEAD_BYTES)
        return cls(
            data, plain.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")
        )

    @cached_property
    def is_plain_text(self) -> bool:
        return b"\n" in self.data and not self.data.translate(None, _TEXT_BYTES)

    @property
    def is_gzipped(self) -> bool:
        return self.data.startswith(_GZIP)


@contextmanager
def parsing(title: str) -> Iterator[None]:
    """Turn a parser's failure into one line. Its messages and warnings may quote the patient."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (EcgtorchError, ImportError, MemoryError, PermissionError, FileNotFoundError):
        raise
    except Exception as error:  # a library has a different kind for each place that can break
        raise EcgtorchError(f"is not {title}, or is truncated or damaged") from error


@contextmanager
def unzipped(file: IO[bytes]) -> Iterator[IO[bytes]]:
    is_gzipped = file.read(2) == _GZIP
    file.seek(0)
    try:
        yield cast(IO[bytes], gzip.GzipFile(fileobj=file)) if is_gzipped else file
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise EcgtorchError("is a truncated or damaged gzip file") from None


def whole(path: Path) -> bytes:
    """All the bytes of a file, unzipped. Its size is checked before any of it is kept."""
    limits.check_unpacked(path.stat().st_size, limits.MAX_DOCUMENT_BYTES)
    with path.open("rb") as file, unzipped(file) as stream:
        while stream is not file and stream.read(_STEP):
            limits.check_unpacked(stream.tell(), limits.MAX_DOCUMENT_BYTES)
        stream.seek(0)
        return stream.read()


def whole_text(path: Path) -> str:
    """A file as text. Only ASCII and `µ` matter in it, so the code page need not be known."""
    data = whole(path)
    if b"\0" in data[:4]:
        is_big_endian = data.startswith((b"\0", b"\xfe\xff"))
        return data.decode("utf-16-be" if is_big_endian else "utf-16-le", "replace").lstrip(
            "\ufeff"
        )
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("latin-1")


def check_inflated(file: IO[bytes], limit: int, window: int = zlib.MAX_WBITS) -> None:
    """Refuse the deflated stream at the file's position if it unpacks to more than `limit`."""
    inflater, size = zlib.decompressobj(window), 0
    while not inflater.eof and (data := inflater.unconsumed_tail or file.read(_STEP)):
        size += len(inflater.decompress(data, _STEP))
        if size > limit:
            raise EcgtorchError("is damaged: it unpacks to more than it declares, or may hold")
