"""How much a channel looks like an ECG, for files whose names do not tell."""

import numpy as np

from ecgtorch.io.channel import Channel, Values

ECG_LIKE = 0.2
"""The least score of a believable ECG. Noise and smooth waves stay far below it."""
CLEARLY_ECG = 0.5
_TOGETHER = 0.5
"""The least correlation between the slopes' sizes in two leads of one heart."""


def likeness(channel: Channel) -> float:
    """From 0 to 1: how much of the signal's slope lies in brief, recurring, two-sided bursts."""
    scores = [_burstiness(values, channel.fs) for values in channel.excerpts()]
    return float(np.mean(sorted(scores)[len(scores) // 2 :])) if scores else 0.0


def is_flat(channel: Channel) -> bool:
    opening = channel.opening()
    if len(opening := opening[np.isfinite(opening)]) and opening.min() < opening.max():
        return False
    return all(np.ptp(values) == 0 for values in channel.excerpts())


def beat_together(one: Channel, other: Channel) -> bool:
    """Whether two channels on one time axis are steep at the same moments."""
    scores = []
    for pair in zip(one.stretches(), other.stretches(), strict=True):
        shared = np.isfinite(pair).all(axis=0)
        if shared.sum() < 2 * one.fs:
            continue
        window = np.ones(max(round(0.1 * one.fs), 1))
        sizes = [np.convolve(np.abs(_slope(v[shared], one.fs)), window, "valid") for v in pair]
        if all(map(np.ptp, sizes)):
            scores.append(np.corrcoef(sizes)[0, 1])
    return bool(scores) and float(np.median(scores)) >= _TOGETHER


def _slope(values: Values, fs: float) -> Values:
    width = max(round(0.02 * fs), 1)  # a mean over 20 ms removes most mains hum
    smooth = np.convolve(values - np.median(values), np.ones(width) / width, "valid")
    return smooth[width:] - smooth[:-width]


def _burstiness(values: Values, fs: float) -> float:
    second = max(round(fs), 1)
    if len(values) < 2.5 * second or len(np.unique(values)) < 8:  # too short, or a switch
        return 0.0
    slope = _slope(values, fs)
    windows = np.lib.stride_tricks.sliding_window_view(slope, 2 * second)[:: second // 2 or 1]
    centred = windows - np.median(windows, axis=1, keepdims=True)
    # A QRS complex goes steeply both ways; a pulse wave or a counter that wraps does not.
    low, high = np.sort([centred.max(axis=1), -centred.min(axis=1)], axis=0)
    floor = np.quantile(np.abs(centred), 0.6, axis=1) + high / 30 + np.ptp(values) / 5000
    contrast = np.divide(low, floor, out=np.zeros_like(low), where=floor > 0)
    return float(np.clip((np.median(contrast) - 3) / 5, 0, 1))
