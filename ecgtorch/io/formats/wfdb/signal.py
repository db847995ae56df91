"""The samples in WFDB signal files. Importing wfdb is slow, so only rare formats go through it."""

from functools import cache, partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io.channel import Fetch, Values
from ecgtorch.io.formats.shared.binary import (
    BLOCK_BYTES,
    decode,
    read_bytes,
    read_field,
    require_size,
)
from ecgtorch.io.formats.wfdb.header import Header, Signal

# Bits that a sample takes up in the file.
_BITS = {8: 8, 16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12, 310: 32 / 3, 311: 32 / 3}
_FLAC = (508, 516, 524)
# The type of a sample, and the stored value that means zero.
_PLAIN = {
    16: ("<i2", 0),
    24: ("<i3", 0),
    32: ("<i4", 0),
    61: (">i2", 0),
    80: ("u1", 1 << 7),
    160: ("<u2", 1 << 15),
}


def count_frames(header: Header) -> int:
    """The header's length, or where it has none, as many frames as the first file holds."""
    if header.n_frames is not None:
        return header.n_frames
    signal = header.signals[0]
    if signal.format not in _BITS:
        raise EcgtorchError(f"{header.path.name} does not give the record's length")
    size = _signal_file(header, signal).stat().st_size - signal.byte_offset
    return max(int(8 * size / (_BITS[signal.format] * _frame_width(header, signal))), 0)


def check_file(header: Header, index: int, n_frames: int) -> None:
    signal = header.signals[index]
    if signal.format == 0:
        return
    if signal.format not in (*_BITS, *_FLAC):
        raise EcgtorchError(f"{signal.file} is in the unknown WFDB format {signal.format}")
    bits = _BITS.get(signal.format, 0) * _frame_width(header, signal) * n_frames
    require_size(_signal_file(header, signal), signal.byte_offset + int(-(-bits // 8)))


def fetcher(header: Header, index: int, n_frames: int) -> Fetch:
    """Fetch one signal in physical units, with every sample of its frames."""
    signal = header.signals[index]
    whole = cache(partial(_through_wfdb, header, index, 0, n_frames))

    def fetch(start: int, stop: int) -> Values:
        check_file(header, index, n_frames)
        first, last = start // signal.per_frame, -(-stop // signal.per_frame)
        if signal.format == 0:
            return np.full(stop - start, np.nan)
        if signal.format == 8:  # differences, which only add up from the start
            return whole()[start:stop].copy()
        if signal.format in (*_PLAIN, 212):
            values = _physical(header, index, first, last, n_frames)
        else:
            values = _through_wfdb(header, index, first, last)
        return values[start - first * signal.per_frame :][: stop - start]

    return fetch


def _signal_file(header: Header, signal: Signal) -> Path:
    path = header.path.parent / signal.file
    if not path.is_file():
        raise EcgtorchError(f"its signal file {signal.file} is missing")
    return path


def _frame_width(header: Header, signal: Signal, before: int | None = None) -> int:
    return sum(other.per_frame for other in header.signals[:before] if other.file == signal.file)


def _physical(header: Header, index: int, first: int, last: int, n_frames: int) -> Values:
    signal = header.signals[index]
    path = _signal_file(header, signal)
    frames = range(min(first + signal.skew, n_frames), min(last + signal.skew, n_frames))
    width, column = _frame_width(header, signal), _frame_width(header, signal, before=index)
    columns, bits = slice(column, column + signal.per_frame), int(_BITS[signal.format])
    if signal.format == 212:
        counts, zero = _read_212(path, signal.byte_offset, width, frames, columns), 0
    else:
        (dtype, zero), size = _PLAIN[signal.format], bits // 8
        field = slice(columns.start * size, columns.stop * size)
        counts = decode(read_field(path, signal.byte_offset, width * size, frames, field), dtype)
    values = np.empty((last - first) * signal.per_frame)
    values[len(counts) :] = np.nan  # a skewed signal runs out before the record does
    stored = values[: len(counts)]
    np.subtract(counts, float(zero + signal.baseline), out=stored)
    stored /= signal.gain
    stored[counts == zero - (1 << (bits - 1))] = np.nan
    return values


def _read_212(path: Path, offset: int, width: int, frames: range, columns: slice) -> NDArray:
    """Format 212 packs two 12-bit samples into three bytes, regardless of frames."""
    kept = np.empty((len(frames), columns.stop - columns.start), np.int16)
    if width % 2 == 0 and kept.shape[1] == 1:  # the usual case: decode this signal alone
        (pair, odd), size = divmod(columns.start, 2), 3 * width // 2
        data = read_field(path, offset, size, frames, slice(3 * pair + odd, 3 * pair + odd + 2))
        words = data.view("<i2")
        return (words << 8 & -4096 | words >> 4 & 0xFF0 if odd else words << 4) >> 4
    step = max(BLOCK_BYTES // 32 // width, 1)
    for done in range(0, len(frames), step):
        count = min(step, len(frames) - done) * width
        pair, odd = divmod((frames.start + done) * width, 2)
        data = read_bytes(path, offset + 3 * pair, -(-3 * (odd + count) // 2))
        low, shared, high = np.pad(data, (0, -len(data) % 3)).reshape(-1, 3).T.astype(np.int16)
        pairs = np.stack([shared << 12 | low << 4, (shared >> 4) << 12 | high << 4], axis=1) >> 4
        kept[done : done + step] = pairs.ravel()[odd : odd + count].reshape(-1, width)[:, columns]
    return kept.ravel()


def _through_wfdb(header: Header, index: int, first: int, last: int) -> Values:
    import wfdb

    name = str(header.path.absolute().with_suffix(""))
    try:
        record = wfdb.rdrecord(name, first, last, channels=[index], smooth_frames=False)
    except Exception as error:  # wfdb and libsndfile raise many kinds, even a bare Exception
        raise EcgtorchError(f"{header.signals[index].file} is truncated or damaged") from error
    return np.array(record.e_p_signal[0], np.float64)
