"""The shipped model on raw DS2 signal, under what users cannot control."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly

import ecgtorch
from ecgtorch.data.augmentation.excerpt import add_waves, qrs_height
from ecgtorch.data.databases import checked_path, open_database
from ecgtorch.io.annotations import Annotations
from ecgtorch.scoring import ec57
from ecgtorch.training.job import app
from studies.runs import markdown


class Case(NamedTuple):
    signal: NDArray
    fs: float
    beats: NDArray

    @property
    def height(self) -> float:
        return qrs_height(self.signal, self.beats, self.fs)

    def plus(self, other: NDArray) -> "Case":
        return self._replace(signal=self.signal + other)


def scaled(gain: float, case: Case) -> Case:
    return case._replace(signal=gain * case.signal)


def resampled(rate: int, case: Case) -> Case:
    ratio = Fraction(rate, round(case.fs))
    signal = resample_poly(case.signal, ratio.numerator, ratio.denominator, padtype="line")
    return Case(signal, rate, case.beats)


def with_tone(hertz: float, heights: float, case: Case) -> Case:
    phase = 2 * np.pi * hertz * np.arange(len(case.signal)) / case.fs
    return case.plus(heights * case.height / 2 * np.sin(phase))


def with_tall_t(case: Case) -> Case:
    """A wave as high as the R wave, 260 ms after every beat."""
    time = np.arange(round(0.5 * case.fs)) / case.fs
    r_wave = np.median(np.abs(case.signal[case.beats] - np.median(case.signal)))
    waves = np.zeros_like(case.signal)
    add_waves(waves, case.beats, r_wave * np.exp(-0.5 * ((time - 0.26) / 0.045) ** 2))
    return case.plus(waves)


def with_noise(record: str, decibels: float, case: Case) -> Case:
    """The fifth of a noise record that training leaves out. The signal's power is height² / 8."""
    whole = ecgtorch.read(f"{checked_path('nstdb', record)}.hea", lead=0).signal
    noise = whole[len(whole) * 4 // 5 :]
    noise = resampled(round(case.fs), Case(noise, 360, case.beats)).signal
    noise = (noise - noise.mean()) / noise.std() * case.height / 8**0.5 / 10 ** (decibels / 20)
    return case.plus(np.resize(np.r_[noise, noise[::-1]], len(case.signal)))


def measure(
    change: Callable[[Case], Case] = lambda case: case,
    *,
    lead: int | None = None,
    seconds: float | None = None,
    model: str = "pretrained",
    records: Sequence[str] = (),
) -> list[str]:
    """QRS, S and V F1, and the share of time called unreadable. `seconds` cuts records apart."""
    database, loaded = open_database("mitdb"), ecgtorch.load(model)
    test = app.compose("train", ["protocol=interpatient"])["protocol"]["test_records"]
    matrices, unreadable = [], []
    for record in records or map(str, test):
        recording, reference = database.recording(record), database.annotations(record)
        if lead is not None:
            other = [name for name in recording.channels if name != recording.lead]
            recording = database.recording(record, other[lead - 1])
        signal, fs, _ = change(Case(recording.signal, recording.fs, reference.beats().samples))
        step = round(seconds * fs) if seconds else len(signal)
        starts = range(0, len(signal) - step + 1, step)
        pieces = [ecgtorch.annotate(signal[i : i + step], fs, model=loaded) for i in starts]
        samples = np.concatenate([i + own.samples for i, own in zip(starts, pieces, strict=True)])
        found = Annotations(samples, np.concatenate([own.labels for own in pieces]), fs=fs)
        end = round(len(starts) * step * recording.fs / fs)
        matrices.append(ec57.match(reference, found, recording.fs, length=end))
        unreadable += [np.diff(own.unreadable).sum() / step for own in pieces]
    gross = ec57.gross(matrices)
    figures = [gross[f"{kind}_f1"] or 0 for kind in ("qrs", "sveb", "veb")] + [np.mean(unreadable)]
    return [f"{100 * value:.2f}" for value in figures]


CONDITIONS: dict[str, Callable[..., list[str]]] = {
    "As recorded (MLII, 360 Hz)": measure,
    "The other lead (mostly V1)": partial(measure, lead=1),
    "Inverted": partial(measure, partial(scaled, -1)),
    "In volts": partial(measure, partial(scaled, 1e-3)),
    "In nanovolts": partial(measure, partial(scaled, 1e6)),
    **{f"{r:,} Hz": partial(measure, partial(resampled, r)) for r in (100, 130, 250, 512, 2000)},
    **{
        f"{f} Hz hum, as high as the QRS": partial(measure, partial(with_tone, f, 1))
        for f in (50, 60)
    },
    "0.3 Hz wander, 3 times the QRS": partial(measure, partial(with_tone, 0.3, 3)),
    "T waves raised by the R wave's height": partial(measure, with_tall_t),
    **{f"Cut into {s} s recordings": partial(measure, seconds=s) for s in (30, 10)},
}
NOISES = {"bw": "Baseline wander", "ma": "Muscle", "em": "Electrode motion"}


def conditions() -> str:
    rows = [[name, *run()] for name, run in CONDITIONS.items()]
    return markdown(["Condition", "QRS F1", "S F1", "V F1", "Unreadable, %"], rows)


def noise() -> str:
    levels = (18, 12, 6, 0)
    rows = [
        [name, *(" / ".join(measure(partial(with_noise, record, db))[:3]) for db in levels)]
        for record, name in NOISES.items()
    ]
    return markdown(["QRS / S / V F1", *(f"{level} dB" for level in levels)], rows)


TABLES = {"conditions": conditions, "noise": noise}
