"""Five measures that tell a pulse wave from an ECG. Gain, polarity and rate do not change them."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ecgtorch.models.waves.medians import median

SECONDS = 5
"""The length of an excerpt: a few beats of the slowest heart."""

_RATE = 100
_LENGTH = SECONDS * _RATE
_HERTZ = np.arange(30 * SECONDS) / SECONDS
_QRS_BAND = slice(8 * SECONDS, 22 * SECONDS)
_FROM_1_HZ = slice(SECONDS, None)  # or heavy wander would make any ECG smooth
_ABOVE_WANDER = slice(round(0.6 * SECONDS), 15 * SECONDS)
_TAPER = np.hanning(_LENGTH)
_DERIVATIVE = 1j * _HERTZ
_SMOOTHING = 1 / np.sqrt(1 + (_HERTZ / 16) ** 8)
_EDGE = 25  # samples at either end, where the transform wraps round
_STROKE_EVERY = 150
_RUN_UP = np.arange(-20, 0)


class Shape:
    """Each measure has a value for each of `(excerpts, samples)`, which are finite and not flat."""

    def __init__(self, excerpts: NDArray[np.float64]) -> None:
        line = np.linspace(0, 1, excerpts.shape[1]) * (excerpts[:, -1:] - excerpts[:, :1])
        spectrum = np.fft.rfft(excerpts - line)[:, : len(_HERTZ)]
        self._spectrum = spectrum * _DERIVATIVE[: spectrum.shape[1]]
        tapered = np.fft.irfft(self._spectrum, _LENGTH) * _TAPER
        self._power = np.abs(np.fft.rfft(tapered)[:, : _QRS_BAND.stop]) ** 2 + 1e-300

    @cached_property
    def sharpness(self) -> NDArray[np.float64]:
        """The share of the slope's power that lies above 8 Hz, as most of a QRS complex's does."""
        return self._power[:, _QRS_BAND].sum(1) / self._power[:, _FROM_1_HZ].sum(1)

    @cached_property
    def frequency(self) -> NDArray[np.float64]:
        """The wave's median frequency in Hz. That of a smooth wave is its rate."""
        hertz = _HERTZ[_ABOVE_WANDER]
        so_far = (self._power[:, _ABOVE_WANDER] / hertz**2).cumsum(1)
        return hertz[(so_far >= so_far[:, -1:] / 2).argmax(1)]

    @cached_property
    def skew(self) -> NDArray[np.float64]:
        """The slope's skewness: how much steeper the rise is than the fall."""
        return _skewness(self._slope)

    @cached_property
    def rising(self) -> NDArray[np.float64]:
        """The share of the time that the wave rises."""
        return (self._slope[:, _EDGE:-_EDGE] > 0).mean(1)

    @cached_property
    def run_up(self) -> NDArray[np.float64]:
        """The steepest fall in the 0.2 s before a rise, as a share of that rise.

        A pulse sets off from rest. A wide QRS complex or a flutter wave swings back.
        """
        slope = self._slope
        parts = slope[:, _EDGE:-_EDGE].reshape(len(slope), -1, _STROKE_EVERY)
        strokes = parts.argmax(2) + np.arange(_EDGE, _LENGTH - _EDGE, _STROKE_EVERY)
        before = slope[np.arange(len(slope))[:, None, None], strokes[..., None] + _RUN_UP]
        return median(-before.min(2) / parts.max(2).clip(1e-100))

    @cached_property
    def _slope(self) -> NDArray[np.float64]:
        """Turned so that the steeper side is the rise."""
        slope = np.fft.irfft(self._spectrum * _SMOOTHING[: self._spectrum.shape[1]], _LENGTH)
        return slope if median(_skewness(slope)) > 0 else -slope


def _skewness(slope: NDArray[np.float64]) -> NDArray[np.float64]:
    inner = slope[:, _EDGE:-_EDGE]
    squares = inner * inner
    return (squares * inner).mean(1) / (squares.mean(1) ** 1.5).clip(1e-300)
