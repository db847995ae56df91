"""Seeded synthetic patients, for working offline and for tests.

A beat is a sum of Gaussian waves, whose sizes and timing are drawn once for each patient.
"""

import math
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core.errors import EcgtorchError, require_choice
from ecgtorch.io.annotations import Annotations, write_annotations
from ecgtorch.io.atomic import atomic

KINDS = ("N", "L", "R", "/")

# Each wave is (centre in s from the beat's mark, width in s, height in mV), as in lead II.
# fmt: off
_QRS = {
    "N": [(-0.028, 0.008, -0.12), (0.0, 0.010, 1.25), (0.025, 0.009, -0.28)],
    "L": [(-0.028, 0.016, 0.55), (0.002, 0.015, 1.0), (0.034, 0.017, 0.62)],
    "R": [(-0.027, 0.008, -0.12), (0.0, 0.011, 1.05), (0.036, 0.014, -0.42), (0.066, 0.018, -0.36)],
    "/": [(-0.058, 0.004, 0.5), (0.0, 0.024, 1.15), (0.072, 0.028, -1.2)],
    "V": [(-0.032, 0.022, 0.4), (0.002, 0.023, 1.6), (0.068, 0.028, -0.45)],
}
# fmt: on
_T_HEIGHT = {"N": 0.3, "L": -0.28, "R": 0.24, "/": 0.6, "V": -0.6}
_BEFORE_S, _AFTER_S = 0.35, 0.65
_EDGE_S = 0.25
_ADC_PER_MV = 1000


@dataclass(frozen=True, eq=False)
class Simulation:
    signal: NDArray[np.float32]
    """One lead, in mV."""
    fs: float
    annotations: Annotations
    """One mark a beat, with MIT-BIH's symbols."""


class _Beat(NamedTuple):
    time: float
    symbol: str


def simulate(
    seed: int,
    duration: float = 30.0,
    fs: float = 360.0,
    *,
    kind: str = "N",
    ectopy: float = 1.0,
    noise: float = 1.0,
) -> Simulation:
    """Simulate `duration` seconds of the patient that `seed` picks.

    `kind` is the patient's usual beat: normal, left or right bundle branch block, or paced.
    `ectopy` scales how often atrial (A), ventricular (V) and fusion (F) beats come, alone and in
    episodes; at 0 there are none. `noise` scales wander, muscle noise and hum; at 0 there is none.
    The patient and the beats' times do not depend on `fs`, `noise` or `duration`.
    """
    require_choice("kind", kind, KINDS)
    for name, value in {"duration": duration, "fs": fs}.items():
        if not 0 < value < math.inf:
            raise EcgtorchError(f"{name} must be a positive number, not {value!r}")
    for name, value in {"seed": seed, "ectopy": ectopy, "noise": noise}.items():
        if not 0 <= value < math.inf:
            raise EcgtorchError(f"{name} must be zero or more, not {value!r}")

    patient, timing, variation, disturbance = np.random.default_rng(seed).spawn(4)
    interval = 60 / patient.uniform(58, 88)
    breathing_hz = patient.uniform(0.18, 0.32)
    shapes = _shapes(patient, kind, interval, fs)
    beats = _rhythm(timing, kind, interval, breathing_hz, ectopy, duration)

    n_samples, lead_in = round(duration * fs), round(_BEFORE_S * fs)
    padded = np.zeros(n_samples + len(shapes[kind]), np.float32)
    samples = [round(beat.time * fs) for beat in beats]
    for sample, (time, symbol) in zip(samples, beats, strict=True):
        gain = 1 + 0.05 * math.sin(math.tau * breathing_hz * time) + variation.normal(0, 0.02)
        padded[sample : sample + len(shapes[symbol])] += gain * shapes[symbol]
    signal = padded[lead_in : lead_in + n_samples]
    if noise:
        _add_noise(disturbance, signal, fs, breathing_hz, noise)
    annotations = Annotations(samples, [beat.symbol for beat in beats], fs=float(fs))
    return Simulation(signal, float(fs), annotations)


def write_record(path: str | PathLike[str], simulation: Simulation) -> None:
    """Write `PATH.hea`, `PATH.dat` and `PATH.atr`: a WFDB record whose one lead is MLII."""
    name = Path(path).name
    counts = np.clip(np.rint(simulation.signal * _ADC_PER_MV), -32767, 32767).astype("<i2")
    first, checksum = counts[:1].sum(), counts.sum(dtype=np.int16)
    rate = np.format_float_positional(simulation.fs, trim="-")
    with atomic(Path(f"{path}.dat")) as scratch:
        counts.tofile(scratch)
    write_annotations(f"{path}.atr", simulation.annotations)
    with atomic(Path(f"{path}.hea")) as scratch:
        scratch.write_text(
            f"{name} 1 {rate} {len(counts)}\n"
            f"{name}.dat 16 {_ADC_PER_MV}/mV 16 0 {first} {checksum} 0 MLII\n",
            encoding="utf-8",
        )


def write_csv(path: str | PathLike[str], simulation: Simulation) -> None:
    """Write the signal as a device might export it, without its labels."""
    rows = np.stack([np.arange(len(simulation.signal)) / simulation.fs, simulation.signal], 1)
    with atomic(Path(path)) as scratch:
        np.savetxt(scratch, rows, ("%.5f", "%.3f"), ",", header="time_s,ecg_mV", comments="")


def _shapes(rng: np.random.Generator, kind: str, interval: float, fs: float) -> dict[str, NDArray]:
    """The waveform of each kind of beat that this patient has."""
    time = np.arange(-round(_BEFORE_S * fs), round(_AFTER_S * fs) + 1) / fs

    def wave(centre: float, width: float, height: float) -> NDArray:
        # Nothing is narrower than the sampling can show, as after an anti-aliasing filter.
        return height * np.exp(-0.5 * ((time - centre) / math.hypot(width, 0.4 / fs)) ** 2)

    def ventricles(symbol: str) -> NDArray:
        stretch = rng.uniform(0.88, 1.15)
        qrs = sum(
            wave(centre * stretch, width * stretch, height * rng.uniform(0.75, 1.25))
            for centre, width, height in _QRS[symbol]
        )
        # A T wave rises more slowly than it falls.
        peak = (0.27 if symbol in "NRV" else 0.31) * math.sqrt(interval) * rng.uniform(0.95, 1.1)
        height = _T_HEIGHT[symbol] * rng.uniform(0.6, 1.3)
        return qrs + wave(peak, 0.038, 0.75 * height) + wave(peak - 0.055, 0.055, 0.4 * height)

    conducted = ventricles(kind)
    ventricular = ventricles("V") * (-1 if rng.random() < 0.35 or kind == "L" else 1)
    pr, p_height = rng.uniform(0.14, 0.19), rng.uniform(0.08, 0.17)
    sinus_p = wave(-pr, 0.022, 0 if kind == "/" else p_height)
    ectopic_p = wave(-0.8 * pr, 0.018, p_height * rng.choice([-0.8, 0.5]))
    shapes = {
        kind: sinus_p + conducted,
        "A": ectopic_p + conducted,
        "V": ventricular,
        "F": sinus_p + 0.55 * conducted + 0.45 * ventricular,
    }
    gain = rng.uniform(0.7, 1.3)
    return {symbol: gain * shape for symbol, shape in shapes.items()}


def _pattern(rng: np.random.Generator, ectopy: float) -> str:
    """The next stretch of rhythm: a dot for each usual beat, then ectopy alone or in an episode."""
    if not ectopy:
        return "." * 100
    if rng.random() < 0.2:
        calm = "." * math.ceil(min(rng.uniform(20, 50) / ectopy, 1e4))
        cycles = int(rng.integers(4, 9))
        episodes = ["V." * cycles, "V.." * cycles, "A." * cycles, "V" * cycles, "A" * 2 * cycles]
        return "..." + str(rng.choice(episodes)) + "." + calm
    events = rng.permutation(["V", "A", rng.choice(["V", "A", "F", "VV", "VVV"])])
    return "".join("." * math.ceil(min(rng.uniform(2, 8) / ectopy, 1e4)) + e for e in events) + "."


def _rhythm(
    rng: np.random.Generator,
    kind: str,
    interval: float,
    breathing_hz: float,
    ectopy: float,
    duration: float,
) -> list[_Beat]:
    variability = 0.1 if kind == "/" else rng.uniform(0.6, 1.4)
    coupling = {"V": rng.uniform(0.56, 0.68), "A": rng.uniform(0.6, 0.72), "F": 0.95}
    beats = [_Beat(rng.uniform(0.35, 0.7), kind)]
    last_sinus, drift = beats[0].time, 0.0
    while beats[-1].time < duration - _EDGE_S:
        for step in _pattern(rng, ectopy):
            time, previous = beats[-1]
            drift = 0.99 * drift + rng.normal(0, 0.007)
            breath = 0.025 * math.sin(math.tau * breathing_hz * time)
            cycle = interval * math.exp(variability * (drift + breath + rng.normal(0, 0.008)))
            # A pacemaker hides atrial beats, and fusion with a paced beat is a class of its own.
            symbol = kind if step == "." or (kind == "/" and step != "V") else step
            if symbol != kind:
                in_run = 0.9 if previous == symbol else 1.0
                time += cycle * coupling[symbol] * in_run * rng.normal(1, 0.02)
            elif previous == "V" and kind != "/":
                # The sinus node keeps its pace through a V beat, hence the compensatory pause.
                time = last_sinus + cycle * math.ceil((time - last_sinus) / cycle + 0.8)
            else:
                time += cycle * (1.1 if previous == "A" else 1.0)
            if symbol != "V":
                last_sinus = time
            beats.append(_Beat(time, symbol))
            if time >= duration - _EDGE_S:
                break
    return beats[:-1]


def _add_noise(
    rng: np.random.Generator, signal: NDArray, fs: float, breathing_hz: float, level: float
) -> None:
    hertz = [breathing_hz, rng.uniform(0.03, 0.08), rng.uniform(0.09, 0.16), rng.choice([50, 60])]
    heights = level * np.array([0.04, 0.07, 0.04, 0.004]) * rng.uniform(0.5, 1.5, 4)
    phases = rng.uniform(0, math.tau, 4)
    muscle = level * rng.uniform(0.006, 0.016)
    block = 1 << 18
    for start in range(0, len(signal), block):
        part = signal[start : start + block]
        time = np.arange(start, start + len(part)) / fs
        part += muscle * rng.standard_normal(len(part), np.float32)
        for frequency, height, phase in zip(hertz, heights, phases, strict=True):
            if frequency < fs / 2:
                part += height * np.sin(math.tau * frequency * time + phase)
