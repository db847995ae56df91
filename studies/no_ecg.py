"""Signals that are no ECG, and wrong sampling rates: both kinds of error of each check."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from pathlib import Path

import numpy as np
import wfdb
from scipy.signal import resample_poly

import ecgtorch
from ecgtorch import LabelledBeats, Recording
from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io.limits import MIN_FS
from ecgtorch.models.kinds import kind_of
from ecgtorch.models.labelling import beat_model
from ecgtorch.models.plausibility.no_ecg import NO_ECG
from ecgtorch.models.plausibility.rate import WRONG_RATE
from studies.model_card import DATABASE, records
from studies.runs import markdown

Recordings = Iterable[Recording]

TUNING, TEST = 2, 3  # a bedside patient's number modulo 4
VENTRICULAR = "(VT", "(VF", "(VFL", "(VFIB"


def headers(folder: str, remainder: int | None = None) -> list[Path]:
    root = os.environ.get("ECGTORCH_TEST_FILES", "")
    if not (found := sorted(Path(root, folder).rglob("*.hea"))):
        raise EcgtorchError(f"set ECGTORCH_TEST_FILES to the folder that holds {folder}")
    return [path for path in found if remainder is None or int(path.stem[1:4]) % 4 == remainder]


def other_waves(names: tuple[str, ...], remainder: int, fs: int = 250, gain: int = 1) -> Recordings:
    for path in headers("samples/pulses", remainder):
        record = wfdb.rdrecord(str(path.with_suffix("")))
        for name, signal in zip(record.sig_name, record.p_signal.T, strict=True):
            if name in names and np.isfinite(signal).any():
                resampled = resample_poly(signal, fs, round(record.fs), padtype="line")
                yield Recording.from_array(gain * resampled, fs)


def strip(recording: Recording, start: float, seconds: float) -> Recordings:
    """Each lead alone, and all together. They lose their names, which would vouch for them."""
    first, fs = round(start * recording.fs), recording.fs
    leads = [
        Recording.from_array(lead.samples(first, first + round(seconds * fs)), fs)
        for lead in (recording, *recording.others)
    ]
    yield from leads
    if len(leads) > 1:
        yield replace(leads[0], others=tuple(leads[1:]))


def ventricular_strips() -> Recordings:
    for path in [*headers("data/vfdb"), *(p for p in headers("data/mitdb") if p.stem == "207")]:
        recording, marks = ecgtorch.read(path), wfdb.rdann(str(path.with_suffix("")), "atr")
        notes = zip(marks.sample / recording.fs, marks.aux_note, strict=True)
        rhythms = [(time, note.strip("\0")) for time, note in notes if note.startswith("(")]
        stops = [time for time, _ in rhythms[1:]] + [recording.duration]
        for (start, rhythm), stop in zip(rhythms, stops, strict=True):
            for seconds in (10, 30, 60) if rhythm in VENTRICULAR else ():
                for at in np.arange(start, stop - seconds, seconds):
                    yield from strip(recording, at, seconds)


def alarm_strips(remainder: int) -> Recordings:
    """The 10, 30 and 60 s before each alarm, and the 10 s after it."""
    for recording in map(ecgtorch.read, headers("samples/alarms", remainder)):
        for start, seconds in (50, 10), (30, 30), (0, 60), (60, 10):
            if start + seconds <= recording.duration:
                yield from strip(recording, start, seconds)


def holter_strips(names: Iterable[str]) -> Recordings:
    for recording in map(DATABASE.recording, names):
        for start in range(0, 1800, 120):
            yield from strip(recording, start, 30)


def twelve_lead(folder: str) -> Recordings:
    for recording in map(ecgtorch.read, headers(folder)):
        yield from strip(recording, 0, 10)


def handheld(part: str) -> Recordings:
    for lead in map(DATABASE.recording, DATABASE.spelled_out([f"handheld/{part}"])):
        yield Recording.from_array(lead.signal, lead.fs)


def labelled(recordings: Recordings) -> Iterator[LabelledBeats]:
    remaining = iter(recordings)
    while some := list(islice(remaining, 500)):
        yield from ecgtorch.annotate_all(some)


def doubts_rate(beats: LabelledBeats) -> bool:
    return any(note.startswith(WRONG_RATE) or "wrong sampling" in note for note in beats.notes)


def share(flags: list[bool]) -> str:
    return f"{sum(flags):,} ({100 * np.mean(flags):.1f}%)"


def waves_row(recordings: Recordings) -> list[object]:
    waves, model = list(recordings), beat_model("pretrained", None)
    both = kind_of(model.structure).analyse(model, waves, None), list(labelled(waves))
    episodes = [share([bool(beats.episodes) for beats in found]) for found in both]
    beats = [share([len(b) > 5 * b.n_samples / b.fs / 60 for b in found]) for found in both]
    return [len(waves), *episodes, *beats, share([NO_ECG in b.notes for b in both[1]])]


def waves() -> str:
    pulses, breathing = partial(other_waves, ("PLETH", "ABP")), partial(other_waves, ("RESP",))
    groups = {
        "Pulse and pressure, tuning": pulses(TUNING),
        "Pulse and pressure, test": pulses(TEST),
        "The same, inverted at 100 Hz": pulses(TEST, 100, -1),
        "The same at 500 Hz": pulses(TEST, 500),
        "Breathing, tuning": breathing(TUNING),
        "Breathing, test": breathing(TEST),
    }
    head = ["", "Waves", "An episode, unchecked", "An episode", "Beats, unchecked", "Beats"]
    return markdown([*head, "The note"], [[name, *waves_row(g)] for name, g in groups.items()])


ECGS: dict[str, Callable[[], Recordings]] = {
    "All VT, flutter or VF: vfdb and 207, tuning": ventricular_strips,
    "Bedside alarms, tuning": partial(alarm_strips, TUNING),
    "Bedside alarms, test": partial(alarm_strips, TEST),
    "DS2, test": lambda: holter_strips(records("DS2")),
    "Paced: 102, 104, 107, 217, test": partial(holter_strips, ["102", "104", "107", "217"]),
    "Handheld, tuning": partial(handheld, "train"),
    "Handheld, test": partial(handheld, "test"),
    "Twelve-lead: LUDB, tuning": partial(twelve_lead, "data/ludb"),
    "Twelve-lead: Chapman-Shaoxing, test": partial(twelve_lead, "data/chapman"),
    "Twelve-lead: PTB-XL at 100 Hz, test": partial(twelve_lead, "data/ptb-xl"),
}


def ecgs() -> str:
    rows = []
    for name, recordings in ECGS.items():
        notes = [" ".join(beats.notes) for beats in labelled(recordings())]
        counts = [sum(words in note for note in notes) for words in (NO_ECG, WRONG_RATE)]
        rows.append([name, f"{len(notes):,}", *counts])
    return markdown(["", "Strips", "Taken for no ECG", "Rate doubted"], rows)


@cache
def held_out_leads() -> list[Recording]:
    return [*map(DATABASE.recording, records("DS2")), *islice(handheld("test"), 0, None, 8)]


def rates() -> str:
    rows = []
    for factor in 0.25, 0.5, 2, 4:
        retimed = [
            Recording.from_array(lead.samples(0, round(120 * lead.fs)), factor * lead.fs)
            for lead in held_out_leads()
            if factor * lead.fs >= MIN_FS
        ]
        found = list(labelled(retimed))
        emptied = share([NO_ECG in beats.notes for beats in found])
        rows.append([f"{factor:g} ×", len(found), share(list(map(doubts_rate, found))), emptied])
    return markdown(["Rate given", "Recordings", "Rate doubted", "Taken for no ECG"], rows)


TABLES = {"other-waves": waves, "true-ecgs": ecgs, "wrong-rates": rates}
