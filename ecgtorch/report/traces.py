"""Short stretches of a recording, made fit to draw whatever its rate and offset."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core.labels import LABELS
from ecgtorch.findings.beats import LabelledBeats
from ecgtorch.io.recording import Recording

BEAT_TIMES = np.linspace(-0.32, 0.48, 201)
"""The seconds from a beat's mark at which its shape is sampled."""

_MAX_POINTS_PER_S = 500
_BASELINE_S, _BASELINE_STEP_S = 2.0, 0.25
_BEATS_SAMPLED, _MAX_SHAPES = 40, 3
_MIN_SHARE, _ALIKE = 0.1, 0.8


@dataclass(frozen=True, eq=False)
class Shape:
    """Beats of one class that look alike."""

    label: str
    beats: NDArray[np.float64]
    """`(beats, BEAT_TIMES)`, each about a baseline of zero."""
    share: float
    """Their part of the beats that were sampled from the class."""


def read_trace(recording: Recording, start: float, stop: float) -> tuple[NDArray, NDArray]:
    """Times and values from `start` to `stop` seconds, less the drift of the baseline."""
    times, values = _read(recording, start - _BASELINE_S, stop + _BASELINE_S)
    known = np.isfinite(values)
    if known.any():
        values = values - _baseline(times, times[known], values[known])
    inside = (times >= start) & (times <= stop)
    return times[inside], values[inside]


def windows_at(recording: Recording, times: NDArray) -> NDArray[np.float64]:
    """The signal at `BEAT_TIMES` about each time, leaving out windows that are mostly missing."""
    windows = []
    for time in times.tolist():
        at, values = _read(recording, time + BEAT_TIMES[0], time + BEAT_TIMES[-1])
        known = np.isfinite(values)
        if known.any() and known.mean() > 0.9:
            window = np.interp(time + BEAT_TIMES, at[known], values[known])
            windows.append(window - median(window))
    return np.reshape(windows, (-1, len(BEAT_TIMES)))


def typical_shapes(recording: Recording, beats: LabelledBeats) -> list[Shape]:
    """Up to three shapes for each class, from beats spread over the whole recording."""
    shapes = []
    for label in LABELS:
        samples = beats.samples[beats.labels == label]
        spread = np.linspace(0, len(samples) - 1, min(len(samples), _BEATS_SAMPLED))
        windows = windows_at(recording, samples[np.rint(spread).astype(int)] / beats.fs)
        shapes += [Shape(label, windows[group], group.mean()) for group in _groups(windows)]
    return shapes


def median(values: NDArray) -> NDArray:
    """Along the first axis. `np.median` would import `numpy.ma`, a tenth of a report's time."""
    ordered = np.sort(values, axis=0)
    return (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def _read(recording: Recording, start: float, stop: float) -> tuple[NDArray, NDArray]:
    first = max(int(start * recording.fs), 0)
    values = recording.samples(first, int(stop * recording.fs) + 2).astype(np.float64)
    values[~np.isfinite(values)] = np.nan
    kept = np.arange(len(values))
    if recording.fs > _MAX_POINTS_PER_S:
        # The lowest and highest sample of each block keep every peak, even a pacemaker's spike.
        size = int(np.ceil(2 * recording.fs / _MAX_POINTS_PER_S))
        blocks = values[: len(values) // size * size].reshape(-1, size)
        extremes = np.sort([blocks.argmin(axis=1), blocks.argmax(axis=1)], axis=0)
        kept = (extremes + size * np.arange(len(blocks))).T.ravel()
    return (first + kept) / recording.fs, values[kept]


def _baseline(at: NDArray, times: NDArray, values: NDArray) -> NDArray:
    centres = np.arange(times[0], times[-1] + _BASELINE_STEP_S / 2, _BASELINE_STEP_S)
    starts = np.searchsorted(times, centres - _BASELINE_S / 2)
    stops = np.searchsorted(times, centres + _BASELINE_S / 2)
    filled = starts < stops
    levels = [median(values[a:b]) for a, b in zip(starts[filled], stops[filled], strict=True)]
    return np.interp(at, centres[filled], levels)


def _groups(windows: NDArray) -> list[NDArray[np.bool_]]:
    """The beat that correlates with most others takes them as its group; then the next does."""
    qrs = windows[:, np.abs(BEAT_TIMES) <= 0.12]
    qrs = qrs - qrs.mean(axis=1, keepdims=True)
    qrs /= np.maximum(np.linalg.norm(qrs, axis=1, keepdims=True), np.finfo(float).tiny)
    alike = (qrs @ qrs.T > _ALIKE) | np.eye(len(qrs), dtype=bool)
    groups: list[NDArray[np.bool_]] = []
    while alike.any() and len(groups) < _MAX_SHAPES:
        group = alike[alike.sum(axis=1).argmax()].copy()
        if groups and group.mean() < _MIN_SHARE:
            break
        groups.append(group)
        alike[group], alike[:, group] = False, False
    return groups
