"""OpenECG's boundaries, as a table that can be scored like ours."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly

from ecgtorch.findings.waves import BOUNDARIES
from ecgtorch.io import Recording

_RATE, _WINDOW = 250, 10  # Hz; seconds
_LONGEST_PR = 0.5  # seconds


@cache
def _peer() -> Any:
    from openecg.deploy import Inference

    return Inference()


def table(recording: Recording, marked: NDArray) -> dict[str, NDArray[np.float64]]:
    """From the main lead, in the windows that hold one of the `marked` times."""
    signal = resample_poly(recording.signal, _RATE, round(recording.fs), padtype="line")
    waves: dict[str, list[NDArray]] = {"P": [], "QRS": [], "T": []}
    for start in np.unique(marked // _WINDOW).astype(int) * _WINDOW:
        (found,) = _peer().predict(signal[start * _RATE : (start + _WINDOW) * _RATE])
        for wave in found:
            waves[wave.name].append(start + np.array([wave.start, wave.end]) / _RATE)
    rows = []
    for onset, end in waves["QRS"]:
        p_waves = [wave for wave in waves["P"] if 0 < onset - wave[0] < _LONGEST_PR]
        t_ends = [wave[1] for wave in waves["T"] if 0 < wave[1] - end < 1]
        p_wave = max(p_waves, key=lambda wave: wave[0], default=(np.nan, np.nan))
        rows.append([*p_wave, onset, end, min(t_ends, default=np.nan)])
    p_on, _, qrs_on, qrs_off, t_off = columns = np.reshape(rows, (-1, len(BOUNDARIES))).T
    lengths = {"pr_ms": qrs_on - p_on, "qrs_ms": qrs_off - qrs_on, "qt_ms": t_off - qrs_on}
    intervals = {name: 1000 * seconds for name, seconds in lengths.items()}
    return dict(zip(BOUNDARIES, columns, strict=True)) | intervals
