"""A zero-phase Butterworth band-pass, applied in the frequency domain."""

import math

import torch
from torch import Tensor
from torch.nn import functional

from ecgtorch.core.errors import EcgtorchError, require_positive


def bandpass(signal: Tensor, fs: float, low: float, high: float, order: int = 2) -> Tensor:
    """Filter `(..., time)` forwards and backwards between `low` and `high` Hz.

    Away from the edges this equals SciPy's `sosfiltfilt` of `butter`. If `high` is not below half
    the rate, it is a high-pass. Missing samples stay NaN, and do not spread.
    """
    require_positive(fs=fs, low=low, high=high, order=order)
    if low >= min(high, fs / 2):
        raise EcgtorchError(f"low={low:g} Hz must be below high={high:g} Hz and half of {fs:g} Hz")
    signal = signal if signal.is_floating_point() else signal.float()
    length = signal.shape[-1]
    if signal.numel() == 0:
        return signal.clone()
    missing = ~signal.isfinite()
    if missing.any():
        filtered = bandpass(_bridge(signal, missing), fs, low, high, order)
        return filtered.masked_fill(missing, math.nan)
    # The transform is circular, so each end gets room for the filter to ring out.
    margin = math.ceil(2 * order * fs / min(low, high - low))
    extended = _extend(signal - signal[..., :1], margin)
    size = _smooth_size(extended.shape[-1])
    gain = _power_gain(size, fs, low, high, order).to(signal)
    filtered = torch.fft.irfft(torch.fft.rfft(extended, size) * gain, size)
    return filtered[..., margin : margin + length]


def _power_gain(size: int, fs: float, low: float, high: float, order: int) -> Tensor:
    """The squared response of the bilinear design, at the frequencies of an `rfft`."""
    warped = (torch.arange(size // 2 + 1, dtype=torch.float64) * (math.pi / size)).tan()
    lower = math.tan(math.pi * low / fs)
    if high >= fs / 2:
        prototype = lower / warped
    else:
        upper = math.tan(math.pi * high / fs)
        prototype = (warped - lower * upper / warped) / (upper - lower)
    return 1 / (1 + prototype.square() ** order)


def _extend(signal: Tensor, margin: int) -> Tensor:
    """Add `margin` samples at each end: the signal turned about that end, then held level."""
    turned = min(margin, signal.shape[-1] - 1)
    before = 2 * signal[..., :1] - signal[..., 1 : turned + 1].flip(-1)
    after = 2 * signal[..., -1:] - signal[..., -turned - 1 : -1].flip(-1)
    joined = torch.cat([before, signal, after], -1)
    if turned == margin:
        return joined
    held = functional.pad(joined.reshape(-1, joined.shape[-1]), (margin - turned,) * 2, "replicate")
    return held.reshape(*signal.shape[:-1], -1)


def _bridge(signal: Tensor, missing: Tensor) -> Tensor:
    """Hold the last valid sample over each gap, and the first valid one before it."""
    first = (~missing).byte().argmax(-1, keepdim=True)
    positions = torch.arange(signal.shape[-1], device=signal.device)
    source = torch.where(missing, first, positions).cummax(-1).values
    return signal.gather(-1, source).nan_to_num(0, 0, 0)


def _smooth_size(length: int) -> int:
    """A size no less than `length` with only small prime factors, which an FFT is quick on."""
    return min(odd << ((length - 1) // odd).bit_length() for odd in (1, 3, 5, 9, 15))
