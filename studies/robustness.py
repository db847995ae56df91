"""The shipped model on raw DS2 signal, under what users cannot control."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly

import ecgtorch
from ecgtorch.data.augmentation.excerpt import add_waves, qrs_height
from ecgtorch.data.databases import checked_path
from ecgtorch.io.annotations import Annotations
from ecgtorch.scoring import ec57
from studies.model_card import DATABASE, records
from studies.runs import markdown


class Case(NamedTuple):
    """One lead."""

    signal: NDArray
    fs: float
    beats: NDArray
    lead: int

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
    return case._replace(signal=signal, fs=rate)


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
    whole = ecgtorch.read(f"{checked_path('nstdb', record)}.hea", lead=case.lead).signal
    noise = whole[len(whole) * 4 // 5 :]
    noise = resampled(round(case.fs), case._replace(signal=noise, fs=360)).signal
    noise = (noise - noise.mean()) / noise.std() * case.height / 8**0.5 / 10 ** (decibels / 20)
    return case.plus(np.resize(np.r_[noise, noise[::-1]], len(case.signal)))


def main_lead_lost(case: Case) -> Case:
    """Every other minute, the first lead has only noise."""
    lost = (np.arange(len(case.signal)) // (60 * case.fs) % 2 == 1) & (case.lead == 0)
    noise = np.random.default_rng(0).normal(0, case.height / 2, len(lost))
    return case._replace(signal=np.where(lost, noise, case.signal))


def measure(
    change: Callable[[Case], Case] = lambda case: case, leads: Sequence[int] = (0, 1)
) -> list[str]:
    """QRS, S and V F1, and the share of time called unreadable."""
    matrices, unreadable = [], []
    for record in records("DS2"):
        reference, changed_leads = DATABASE.annotations(record), []
        for lead in leads:
            whole = DATABASE.recording(record, lead)
            case = change(Case(whole.signal, whole.fs, reference.beats().samples, lead))
            changed_leads.append(ecgtorch.Recording.from_array(case.signal, case.fs))
        beats = ecgtorch.annotate(replace(changed_leads[0], others=tuple(changed_leads[1:])))
        found = Annotations(beats.samples, beats.labels, fs=beats.fs)
        matrices.append(ec57.match(reference, found, whole.fs, length=whole.n_samples))
        unreadable.append(np.diff(beats.unreadable).sum() / beats.n_samples)
    gross = ec57.gross(matrices)
    figures = [gross[f"{kind}_f1"] or 0 for kind in ("qrs", "sveb", "veb")] + [np.mean(unreadable)]
    return [f"{100 * value:.2f}" for value in figures]


CONDITIONS: dict[str, Callable[..., list[str]]] = {
    "As recorded (two leads, 360 Hz)": measure,
    "The second lead alone (mostly V1)": partial(measure, leads=[1]),
    "The first lead lost every other minute": partial(measure, main_lead_lost),
    "Inverted, and in volts": partial(measure, partial(scaled, -1e-3)),
    **{f"{r:,} Hz": partial(measure, partial(resampled, r)) for r in (100, 130, 512)},
    **{
        f"{f} Hz hum, as high as the QRS": partial(measure, partial(with_tone, f, 1))
        for f in (50, 60)
    },
    "0.3 Hz wander, 3 times the QRS": partial(measure, partial(with_tone, 0.3, 3)),
    "T waves raised by the R wave's height": partial(measure, with_tall_t),
}
NOISES = {"bw": "Baseline wander", "ma": "Muscle", "em": "Electrode motion"}


def conditions() -> str:
    rows = [[name, *run()] for name, run in CONDITIONS.items()]
    return markdown(["Condition", "QRS F1", "S F1", "V F1", "Unreadable, %"], rows)


def noise() -> str:
    levels = (12, 6, 0)
    rows = [
        [name, *(" / ".join(measure(partial(with_noise, record, db))[:3]) for db in levels)]
        for record, name in NOISES.items()
    ]
    return markdown(["QRS / S / V F1", *(f"{level} dB" for level in levels)], rows)


TABLES = {"conditions": conditions, "noise": noise}
