from dataclasses import dataclass

import numpy as np
import pytest

import ecgtorch
from ecgtorch.io.annotations import Annotations, write_annotations


@dataclass
class Heart:
    """Gaussian waves with known boundaries: each lies 2.5 widths from its wave's centre."""

    seconds: float = 20
    fs: float = 250
    rr: float = 0.9
    pr: float = 0.16
    qt: float = 0.4
    p_height: float = 0.13
    t_height: float = 0.3
    qrs_stretch: float = 1.0
    irregular: bool = False
    dropped: tuple[int, ...] = ()

    def __post_init__(self):
        rng = np.random.default_rng(0)
        count = int(2 * self.seconds / self.rr)
        steps = self.rr * (rng.uniform(0.6, 1.4, count) if self.irregular else np.ones(count))
        cycles = np.cumsum(steps)
        cycles = cycles[cycles < self.seconds - 0.7]
        half = 0.045 * self.qrs_stretch
        p_on = cycles - half - self.pr
        ends = p_on, p_on + 0.1, cycles - half, cycles + half, cycles - half + self.qt
        self.all_boundaries = np.stack(ends, 1)
        self.boundaries = np.delete(self.all_boundaries, self.dropped, 0)
        self.times = np.delete(cycles, self.dropped)
        self.beats = np.round(self.times * self.fs).astype(np.int64)

        time = np.arange(round(self.seconds * self.fs)) / self.fs
        self.signal = 0.004 * rng.standard_normal(len(time))

        def add(centres, width, height):
            for centre in centres:
                near = slice(*time.searchsorted([centre - 5 * width, centre + 5 * width]))
                self.signal[near] += height * np.exp(-0.5 * ((time[near] - centre) / width) ** 2)

        add(p_on + 0.05, 0.02, self.p_height)
        for offset, width, height in ((-0.026, 0.008, -0.12), (0, 0.01, 1.2), (0.025, 0.008, -0.3)):
            add(self.times + offset * self.qrs_stretch, width * self.qrs_stretch, height)
        add(self.boundaries[:, 4] - 0.095, 0.04, self.t_height)

    @property
    def recording(self):
        return ecgtorch.Recording.from_array(self.signal, self.fs)

    def labelled(self, labels=None, unreadable=(), **fields):
        labels = np.array(list(labels or "N" * len(self.beats)))
        spans = np.array(unreadable, np.int64).reshape(-1, 2)
        confidence = np.ones(len(labels), np.float32)
        return ecgtorch.LabelledBeats(
            self.beats, labels, confidence, spans, self.fs, len(self.signal), "ECG", **fields
        )

    def write(self, stem, leads, extensions):
        """As a WFDB record, with the waves' marks under each of `extensions`."""
        stem.parent.mkdir(parents=True, exist_ok=True)
        rng = np.random.default_rng(1)
        signals = self.signal[:, None] * rng.uniform(0.6, 1.2, len(leads))
        signals += 0.004 * rng.standard_normal(signals.shape)
        stem.with_suffix(".dat").write_bytes((1000 * signals).astype("<i2").tobytes())
        lines = [f"{stem.name} {len(leads)} {self.fs} {len(signals)}"]
        lines += [f"{stem.name}.dat 16 1000/mV 16 0 0 0 0 {lead}" for lead in leads]
        stem.with_suffix(".hea").write_text("\n".join(lines) + "\n")
        p_on, p_off, qrs_on, qrs_off, t_off = self.boundaries.T
        times = p_on, p_on + 0.05, p_off, qrs_on, self.times, qrs_off, t_off - 0.1, t_off
        samples = np.round(np.stack(times, 1).ravel() * self.fs)
        for extension in extensions:
            marks = Annotations(samples, list("(p)(N)t)") * len(self.times))
            write_annotations(stem.with_suffix(f".{extension}"), marks)


@pytest.fixture
def heart():
    return Heart


@pytest.fixture
def wave_data(tmp_path, monkeypatch):
    """A few records in the layouts of LUDB and QTDB, of both sides."""
    from ecgtorch.data.download import LUDB_LEADS

    folder = tmp_path / "data"
    for number in (1, 2, 4):
        patient = Heart(10, 500, rr=0.7 + number / 20, pr=0.13 + number / 100)
        patient.write(folder / "ludb" / "data" / str(number), LUDB_LEADS, LUDB_LEADS)
    for number in (30, 31):
        Heart(rr=number / 33).write(folder / "qtdb" / f"sel{number}", ["ECG1", "ECG2"], ["q1c"])
    monkeypatch.setenv("ECGTORCH_DATA", str(folder))
    return folder
