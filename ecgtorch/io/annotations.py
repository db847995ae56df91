"""Annotation files: WFDB's (the MIT format), read and written with NumPy, and text, read.

A WFDB file is a run of little-endian 16-bit words, each a 6-bit code above a 10-bit value, and ends
with a zero word. A mark's value is its distance in samples from the mark before it.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.core.labels import BEAT_SYMBOLS
from ecgtorch.io.atomic import atomic
from ecgtorch.io.formats.text.marks import is_text, read_marks
from ecgtorch.io.names import stem_of
from ecgtorch.io.recording import Recording

# A symbol's place is its code. A space is a code with no standard meaning.
_STANDARD = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r        '
_SYMBOLS = np.array([s if s != " " else f"[{code}]" for code, s in enumerate(_STANDARD)])
_CODES = {str(symbol): code for code, symbol in enumerate(_SYMBOLS) if code}
_COMMENT, _SKIP, _SUBTYPE, _NOTE = 22, 59, 61, 63
_MAX_STEP, _MAX_SKIP, _MAX_NOTE_BYTES = 1023, 2**31 - 1, 255
_MARKS_AT_ONCE = 100_000
_RATE_NOTE = "## time resolution: "


@dataclass(frozen=True, eq=False, init=False)
class Annotations:
    """Marks on a recording: beats, and also rhythm changes, noise and comments."""

    samples: NDArray[np.int64]
    symbols: NDArray[np.str_]
    subtypes: NDArray[np.int8]
    notes: tuple[str, ...]
    """One for each mark, mostly empty. A `+` mark's note names the rhythm, such as "(AFIB"."""
    fs: float | None
    """The rate that `samples` count at, where the file states one."""
    counts_frames: bool
    """Without a rate, WFDB's marks count a record's frames, and a table's count its samples."""

    def __init__(
        self,
        samples: ArrayLike,
        symbols: ArrayLike,
        subtypes: ArrayLike | None = None,
        notes: Sequence[str] | None = None,
        fs: float | None = None,
        counts_frames: bool = True,
    ) -> None:
        samples = np.asarray(samples, np.int64)
        count = samples.size
        columns = {
            "samples": samples,
            "symbols": np.asarray(symbols, np.str_),
            "subtypes": np.asarray(
                np.zeros(count, np.int8) if subtypes is None else subtypes, "i1"
            ),
        }
        notes = ("",) * count if notes is None else tuple(notes)
        if len(notes) != count or any(column.shape != (count,) for column in columns.values()):
            raise EcgtorchError("samples, symbols, subtypes and notes must be 1-D and as long")
        if fs is not None and not 0 < fs < math.inf:
            raise EcgtorchError(f"fs must be a positive number, not {fs!r}")
        vars(self).update(columns, notes=notes, fs=fs, counts_frames=counts_frames)

    def __len__(self) -> int:
        return len(self.samples)

    def beats(self) -> "Annotations":
        """The marks that are beats."""
        return self.where(np.isin(self.symbols, BEAT_SYMBOLS))

    def positions_on(self, recording: Recording) -> NDArray[np.int64]:
        """`samples`, which may count at a rate of their own, as samples of `recording`."""
        scale: float = recording.samples_per_frame if self.counts_frames else 1
        scale = recording.fs / self.fs if self.fs else scale
        positions = np.rint(self.samples * scale).astype(np.int64)
        if len(positions) and positions.max() > recording.n_samples:
            raise EcgtorchError(
                f"{recording.name}: a mark is annotated at sample {positions.max()}, "
                f"but the signal has only {recording.n_samples}"
            )
        return positions.clip(0, recording.n_samples - 1)

    def where(self, keep: NDArray[np.bool_]) -> "Annotations":
        notes = tuple(compress(self.notes, keep.tolist()))
        columns = self.samples[keep], self.symbols[keep], self.subtypes[keep]
        return Annotations(*columns, notes, self.fs, self.counts_frames)


def annotation_file(recording: str | PathLike[str], extension: str) -> Path:
    """The annotation file beside a recording, which is named by its file or by its bare stem.

    That is `STEM.EXT`, or failing it a spelling such as Kaggle's `STEMannotations.txt`. Where there
    is none, the result is `STEM.EXT`, which fails to be read with the cause.
    """
    path, extension = Path(recording), extension.removeprefix(".")
    stem = stem_of(path) if path.is_file() else path.name
    files = [path.parent / f"{stem}{ending}" for ending in _endings(extension)]
    files = [file for file in files if file != path]
    return next((file for file in files if file.is_file()), files[0])


def annotated_stem(file_name: str, extension: str) -> str:
    """The reverse of `annotation_file`; empty for a file that does not have the extension."""
    endings = [end for end in _endings(extension.removeprefix(".")) if file_name.endswith(end)]
    return file_name.removesuffix(max(endings, key=len)) if endings else ""


def _endings(extension: str) -> list[str]:
    joints = ["", "_", "-"] if "." in extension else ["annotations.", "_annotations.", ".labels."]
    return [joint + extension for joint in (".", *joints)]


def read_annotations(path: str | PathLike[str]) -> Annotations:
    """Read an annotation file, such as `100.atr` or `walk.labels.csv`, told by its content."""
    try:
        data = Path(path).read_bytes()
        return Annotations(*read_marks(Path(path), _CODES)) if is_text(data) else _decode(data)
    except FileNotFoundError:
        raise EcgtorchError(f"{path}: no such annotation file") from None
    except OSError as error:
        raise EcgtorchError(f"{path}: cannot be read: {error.strerror}") from error
    except EcgtorchError as error:
        raise EcgtorchError(f"{path}: {error}") from None


def write_annotations(path: str | PathLike[str], annotations: Annotations) -> None:
    """Write an annotation file, whole or not at all. The marks must be in time order."""
    try:
        data = encode_annotations(annotations)
    except EcgtorchError as error:
        raise EcgtorchError(f"{path}: {error}") from None
    with atomic(Path(path)) as scratch:
        scratch.write_bytes(data)


def encode_annotations(annotations: Annotations) -> bytes:
    parts = []
    if annotations.fs is not None:
        rate = np.format_float_positional(float(annotations.fs), trim="-")
        parts += [(_COMMENT << 10).to_bytes(2, "little"), _note_words(_RATE_NOTE + rate).tobytes()]
    for start in range(0, len(annotations), _MARKS_AT_ONCE):
        parts.append(_encode(annotations, slice(start, start + _MARKS_AT_ONCE)).tobytes())
    return b"".join([*parts, b"\0\0"])


def _decode(data: bytes) -> Annotations:
    if not data:
        raise EcgtorchError("the annotation file is empty")
    words = np.frombuffer(data, "<u2", len(data) // 2)
    codes = words >> 10
    is_mark = codes < _SKIP
    steps = np.where(is_mark, words & _MAX_STEP, 0).astype(np.int64)
    subtypes: dict[int, int] = {}
    notes: dict[int, str] = {}

    # Only the few words that are not plain marks need a visit: some carry a payload to step over.
    resume = 0
    for word_index in np.flatnonzero(~is_mark | (words == 0)).tolist():
        if word_index < resume:
            continue
        code, low_byte = codes[word_index], data[2 * word_index]
        if code == 0:
            end = word_index
            break
        resume = (
            word_index + 1 + (2 if code == _SKIP else (low_byte + 1) // 2 if code == _NOTE else 0)
        )
        is_mark[word_index:resume], steps[word_index:resume] = False, 0
        payload = data[2 * word_index + 2 : 2 * resume]
        if code == _SKIP:
            steps[word_index] = int.from_bytes(payload[2:] + payload[:2], "little", signed=True)
        elif code == _SUBTYPE:
            subtypes[word_index] = low_byte
        elif code == _NOTE:
            notes[word_index] = payload[:low_byte].decode("latin-1").replace("\0", "")
    else:
        raise EcgtorchError("truncated, or not a WFDB annotation file: it has no end mark")

    places = np.flatnonzero(is_mark[:end])
    samples, codes = np.cumsum(steps)[places], codes[places]
    if (
        data[2 * end :].strip(b"\0")
        or (codes >= len(_SYMBOLS)).any()
        or (samples[codes > 0] < 0).any()
        or min([*subtypes, *notes], default=end) < (places[0] if len(places) else end)
    ):
        raise EcgtorchError("corrupt, or not a WFDB annotation file")

    # A subtype or a note belongs to the mark before it.
    subtype_column = np.zeros(len(places), np.uint8)
    subtype_column[np.searchsorted(places, list(subtypes)) - 1] = list(subtypes.values())
    note_column = np.full(len(places), "", object)
    note_column[np.searchsorted(places, list(notes)) - 1] = list(notes.values())

    is_preamble = (codes == _COMMENT) & (samples == 0)
    rate = re.search(_RATE_NOTE + r"(\d+\.?\d*)", "\n".join(note_column[is_preamble]))
    keep = np.flatnonzero(~is_preamble & (codes > 0))
    keep = keep[np.argsort(samples[keep], kind="stable")]
    return Annotations(
        samples[keep],
        _SYMBOLS[codes[keep]],
        subtype_column[keep].view(np.int8),
        note_column[keep].tolist(),
        float(rate[1]) if rate else None,
    )


def _encode(annotations: Annotations, part: slice) -> NDArray[np.uint16]:
    origin = annotations.samples[part.start - 1] if part.start else 0
    steps = np.diff(annotations.samples[part], prepend=origin)
    if (steps < 0).any():
        raise EcgtorchError("annotations must be in time order, from sample 0 on")
    codes = _codes_of(annotations.symbols[part])
    has_subtype = annotations.subtypes[part] != 0
    notes = {i: _note_words(note) for i, note in enumerate(annotations.notes[part]) if note}

    # A step too long for a mark's 10 bits goes before it, in skips of three words each.
    is_far = steps > _MAX_STEP
    skips = np.where(is_far, -(-steps // _MAX_SKIP), 0).astype(np.int32)
    sizes = 3 * skips + 1 + has_subtype
    for index, note in notes.items():
        sizes[index] += len(note)
    cursor = np.cumsum(sizes) - sizes
    words = np.zeros(sizes.sum(), "<u2")

    for turn in range(skips.max(initial=0)):
        pending = skips > turn
        skip, offset = np.minimum(steps[pending], _MAX_SKIP), cursor[pending]
        words[offset], words[offset + 1], words[offset + 2] = _SKIP << 10, skip >> 16, skip & 0xFFFF
        steps[pending] -= skip
        cursor[pending] += 3
    words[cursor] = codes << 10 | steps
    subtypes = annotations.subtypes[part][has_subtype].view(np.uint8).astype(np.uint16)
    words[cursor[has_subtype] + 1] = _SUBTYPE << 10 | subtypes
    for index, note in notes.items():
        offset = cursor[index] + 1 + has_subtype[index]
        words[offset : offset + len(note)] = note
    return words


def _codes_of(symbols: NDArray[np.str_]) -> NDArray[np.uint16]:
    codes = np.zeros(len(symbols), np.uint16)
    while not codes.all():
        symbol = str(symbols[codes.argmin()])
        if symbol not in _CODES:
            raise EcgtorchError(f"{symbol!r} is not a WFDB annotation symbol")
        codes[symbols == symbol] = _CODES[symbol]
    return codes


def _note_words(note: str) -> NDArray[np.uint16]:
    if len(note) > _MAX_NOTE_BYTES or max(note) > "\xff":
        raise EcgtorchError(f"a note holds up to 255 Latin-1 characters, not {note[:40]!r}")
    text = note.encode("latin-1")
    head = (_NOTE << 10 | len(text)).to_bytes(2, "little")
    return np.frombuffer(head + text + b"\0" * (len(text) % 2), "<u2")
