"""What tells one family of beats from another: shape, timing, and how sure the model was."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecgtorch.findings.beats import LabelledBeats
from ecgtorch.findings.intervals import Intervals
from ecgtorch.io.recording import Recording

# The edges, in seconds from a beat, of the steps over which the signal is averaged.
_QRS, _WHOLE = np.linspace(-0.096, 0.128, 15), np.linspace(-0.32, 0.416, 24)
_LEADS, _COMPONENTS, _NEARBY = 3, 8, 8
_SAMPLES_AT_ONCE = 1 << 19
# How much each part counts. Chosen on svdb and DS1 records that the model had not trained on.
_DOUBT, _TIMING, _QRS_SHAPE, _WHOLE_SHAPE = 1.0, 1.5, 0.8, 1.0
_ANY_BEAT, _NOT_NORMAL = 0.005, 0.025


def describe(recording: Recording, beats: LabelledBeats) -> tuple[NDArray, NDArray]:
    """`(beats, features)`, and each beat's weight: a sure beat has next to none."""
    doubt = doubt_of(beats)
    weights = (_ANY_BEAT + _NOT_NORMAL * (beats.labels != "N") + doubt**0.75).astype(np.float32)
    before, after, usual = np.log(timing_of(beats).clip(0.2, 2.2))
    timing = np.stack([before - usual, (after - usual) / 2, before / 2], 1)

    qrs, whole = [], []
    for lead in (recording, *recording.others)[:_LEADS]:
        narrow, wide = _shapes(lead, beats.samples)
        qrs.append(narrow / _sizes(narrow))
        # Sizes count, but less and less, or a few huge artefacts would take up all the groups.
        sizes = _sizes(wide)
        whole.append(wide / np.sqrt(np.maximum(sizes, np.median(sizes))) / np.median(sizes) ** 0.5)
    parts = [
        _DOUBT * np.sqrt(doubt)[:, None],
        _TIMING * timing,
        _QRS_SHAPE * _main_components(np.hstack(qrs), weights),
        _WHOLE_SHAPE * _main_components(np.hstack(whole), weights),
    ]
    return np.hstack(parts, dtype=np.float32), weights


def doubt_of(beats: LabelledBeats) -> NDArray[np.float64]:
    """Rounded as in `beats.csv`, so that results give the same groups when they are read back."""
    return (1 - beats.confidence.astype(np.float64).round(4)).clip(0, 1)


def timing_of(beats: LabelledBeats) -> NDArray[np.float64]:
    """`(3, beats)` seconds since the beat before, until the next, and between those nearby."""
    intervals = Intervals(beats)
    known = intervals.seconds[intervals.joined]
    seconds = np.full(len(beats) + 1, np.median(known) if len(known) else 1.0)
    seconds[1:-1][intervals.joined] = known
    nearby = sliding_window_view(np.pad(seconds[:-1], _NEARBY, "symmetric"), 2 * _NEARBY + 1)
    return np.stack([seconds[:-1], seconds[1:], np.partition(nearby, _NEARBY)[:, _NEARBY]])


def _shapes(lead: Recording, positions: NDArray) -> tuple[NDArray, NDArray]:
    """Each QRS complex, and each whole beat. A long recording is read a part at a time."""
    narrow, wide = _averaging(_QRS * lead.fs), _averaging(_WHOLE * lead.fs)
    to_slopes, to_qrs, to_whole = np.diff(narrow), _levelled(narrow), _levelled(wide)
    margin, qrs, whole = round(lead.fs), [], []
    for part in np.split(positions, np.flatnonzero(np.diff(positions // _SAMPLES_AT_ONCE)) + 1):
        start = int(part[0]) - margin
        signal = _filled(lead, start, int(part[-1]) + margin)
        # A mark may sit on either peak of a complex; the middle of its slopes stays put.
        slopes = _around(signal, part - start, to_slopes) ** 2
        shifts = slopes @ _QRS[1:-1] / np.maximum(slopes.sum(1), 1e-30)
        centres = part - start + np.rint(shifts * lead.fs).astype(np.int64)
        qrs.append(_around(signal, centres, to_qrs))
        whole.append(_around(signal, centres, to_whole))
    return np.concatenate(qrs), np.concatenate(whole)


def _filled(lead: Recording, start: int, stop: int) -> NDArray[np.float32]:
    """Gaps are bridged, and past the ends the signal is held."""
    signal: NDArray = lead.samples(start, stop)
    if not (known := np.isfinite(signal)).all():
        places = np.flatnonzero(known)
        signal = np.interp(np.arange(len(known)), places, signal[known]) if len(places) else known
    beyond = max(-start, 0), max(stop - lead.n_samples, 0)
    return np.pad(signal.astype(np.float32, copy=False), beyond, "edge")


def _averaging(edges: NDArray) -> NDArray[np.float32]:
    """`(samples, steps)`: from the samples on both sides of a beat to the mean of each step."""
    reach = int(np.abs(edges).max()) + 1
    shares = (edges - np.arange(-reach, reach + 1)[:, None] + 0.5).clip(0, 1)
    return (np.diff(shares) / np.diff(edges)).astype(np.float32)


def _levelled(averaging: NDArray) -> NDArray[np.float32]:
    """The same, less the offset and the slope."""
    trend = np.linalg.qr(np.vander(np.arange(averaging.shape[1]), 2))[0]
    return (averaging - averaging @ trend @ trend.T).astype(np.float32)


def _around(signal: NDArray, centres: NDArray, matrix: NDArray) -> NDArray[np.float32]:
    windows = sliding_window_view(signal, len(matrix))[centres - len(matrix) // 2]
    windows -= signal[centres, None]  # a large offset would use up float32's digits
    return windows @ matrix


def _sizes(windows: NDArray) -> NDArray:
    return np.linalg.norm(windows, axis=1, keepdims=True).clip(1e-9)


def _main_components(rows: NDArray, weights: NDArray) -> NDArray:
    rows = rows - weights @ rows / weights.sum()
    return rows @ np.linalg.eigh((rows.T * weights) @ rows)[1][:, -_COMPONENTS:]
