"""Named arrays, as MATLAB and NumPy save them: find the signals, the rate and the times."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgtorch.errors import EcgtorchError
from ecgtorch.io import limits, names
from ecgtorch.io.array import as_leads
from ecgtorch.io.assemble import select
from ecgtorch.io.channel import Channel, fetch_from
from ecgtorch.io.clock import Clock, is_time_name, seconds_per
from ecgtorch.io.leads import Lead
from ecgtorch.io.recording import Recording
from ecgtorch.io.time_axis import time_axis

_RATE = re.compile(
    r"(ecg|ekg)?(fs|sr|srate|sfreq|fsample|samp(le|ling)?(rate|freq(uency)?))(hz|ecg|ekg)?"
)
_LOOSE_RATE = re.compile(r"rate|freq(uency)?|hz")
_PERIOD = re.compile(r"dt|ts|sampl(e|ing)(period|interval|time)")


def read_variables(
    path: Path, variables: Mapping[str, NDArray], fs: float | None, lead: Lead
) -> Recording:
    numeric = {name: array for name, array in variables.items() if array.dtype.kind in "iuf"}
    arrays = {name: array for name, array in numeric.items() if array.size > 1}
    if not arrays:
        raise EcgtorchError("is not a waveform: it holds no array of numbers")
    longest = max(max(array.shape) for array in arrays.values())
    # Far shorter arrays are beat positions, gains and the like, unless their name says ECG.
    waves = {
        name: as_leads(array)
        for name, array in arrays.items()
        if max(array.shape) >= (longest / 100 if names.is_ecg(name) else longest / 2)
    }
    times = [name for name, wave in waves.items() if len(wave) == 1 and is_time_name(_leaf(name))]
    stated, clock = _stated_rate(numeric, fs), None
    if times:
        unit = seconds_per(_leaf(times[0]))
        clock = Clock(names.printable(times[0]), waves[times[0]][0].astype(np.float64), unit)
    signals = {name: leads for name, leads in waves.items() if name not in times}
    axes = {
        length: time_axis(
            length, clock if clock and len(clock.ticks) == length else None, stated, fs
        )
        for length in sorted({leads.shape[1] for leads in signals.values()}, reverse=True)
    }
    channels: list[Channel] = []
    for name, leads in signals.items():
        axis = axes[leads.shape[1]]
        for index, values in enumerate(leads):
            label = names.printable(name if len(leads) == 1 else f"{name} {index}")
            channels.append(axis.channel(label, fetch_from(values)))
    limits.check_channel_count(len(channels))
    return select(path, channels, None, lead, next(iter(axes.values())).notes)


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]


def _stated_rate(variables: Mapping[str, NDArray], fs: float | None) -> float | None:
    scalars = [
        (names.words(_leaf(name)).replace(" ", ""), float(array.item()))
        for name, array in variables.items()
        if array.size == 1 and 0 < array.item() < np.inf
    ]
    rates = (
        {value for name, value in scalars if _RATE.fullmatch(name) and names.mentions_ecg(name)}
        or {value for name, value in scalars if _RATE.fullmatch(name)}
        or {round(1 / value, 9) for name, value in scalars if _PERIOD.fullmatch(name) and value < 1}
        or {
            value
            for name, value in scalars
            if _LOOSE_RATE.fullmatch(name) and value >= limits.GOOD_FS
        }
    )
    return limits.only_rate(rates, fs)
