"""The shipped model from signal to findings, on simulated patients."""

from dataclasses import replace

import numpy as np
import pytest

import ecgtorch
from ecgtorch.io import Recording
from ecgtorch.io.simulator import simulate
from ecgtorch.models.labelling import label
from ecgtorch.models.preprocessing import conditioning
from ecgtorch.models.sequence import observing

FS = 360


def recording(*leads, fs=FS):
    main, *others = (Recording.from_array(x, fs, lead=f"L{i}") for i, x in enumerate(leads))
    return replace(main, others=tuple(others))


def noise(n, size, seed=0):
    return np.random.default_rng(seed).normal(0, size, n).astype(np.float32)


def other_lead(signal):
    return -0.5 * np.roll(signal, 3) + noise(len(signal), 0.005)


def assert_same(one, other):
    for name in ("samples", "labels", "unreadable"):
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name))
    np.testing.assert_allclose(one.confidence, other.confidence, atol=2e-3)
    assert [(e.rhythm, e.start, e.stop) for e in one.episodes] == [
        (e.rhythm, e.start, e.stop) for e in other.episodes
    ]


def fibrillating(seconds, seed=0):
    """Beats at random intervals, with atrial waves in place of P waves."""
    rng, time = np.random.default_rng(seed), np.arange(round(seconds * FS)) / FS
    phase = np.cumsum(rng.normal(6.5, 8, len(time))) * 2 * np.pi / FS
    signal = 0.04 * np.sin(phase) + noise(len(time), 0.01, seed)
    for beat in np.cumsum(0.35 + rng.gamma(3, 0.12, 3 * seconds)):
        near = slice(*np.searchsorted(time, [beat - 0.2, beat + 0.5]))
        for centre, width, height in ((0, 0.01, 1.2), (0.025, 0.009, -0.3), (0.24, 0.04, 0.25)):
            signal[near] += height * np.exp(-0.5 * ((time[near] - beat - centre) / width) ** 2)
    return signal.astype(np.float32)


def torsades(seconds):
    time = np.arange(seconds * FS) / FS
    phase = 2 * np.pi * (4.3 * time + 0.25 * np.sin(1.1 * time))
    wave = (0.7 + 0.3 * np.sin(2.1 * time)) * (np.sin(phase) + 0.15 * np.sin(2 * phase))
    return wave.astype(np.float32) + noise(len(time), 0.01)


@pytest.fixture(scope="module")
def model():
    return ecgtorch.load("pretrained")


def test_results_do_not_depend_on_the_other_recordings(model):
    signals = [simulate(seed, seconds).signal for seed, seconds in enumerate((10, 3.2, 61, 30))]
    batch = [recording(signal * 10.0**power) for power, signal in enumerate(signals)]
    batch += [recording(np.zeros(4000, np.float32)), recording(fibrillating(30))]
    batch.insert(2, recording(signals[3], other_lead(signals[3])))
    batch.append(recording(simulate(9, 20, 130).signal, fs=130))
    for together, own in zip(label(model, batch), batch, strict=True):
        assert_same(together, label(model, [own])[0])


def test_where_a_recording_is_cut_changes_nothing(model, monkeypatch):
    signal = simulate(7, 900).signal
    signal[300 * FS : 420 * FS] = fibrillating(120)
    signal[530 * FS : 550 * FS] = torsades(20)
    second = other_lead(signal)
    signal[30_000:45_000], second[40_000:50_000] = np.nan, 3
    (whole,) = label(model, [recording(signal, second)])
    assert {episode.rhythm for episode in whole.episodes} == {"AF", "VT/VF"}
    monkeypatch.setattr(conditioning, "CHUNK_SAMPLES", 20_011)
    monkeypatch.setattr(observing, "CHUNK_BEATS", 101)
    assert_same(label(model, [recording(signal, second)])[0], whole)


@pytest.mark.parametrize("seconds", [10, 30, 300])
def test_fibrillation_is_reported_and_has_no_s_beats(seconds):
    beats = ecgtorch.annotate(fibrillating(seconds), FS)
    (episode,) = beats.summary()["episodes"]
    assert episode["rhythm"] == "AF"
    assert episode["end_s"] - episode["start_s"] > 0.9 * seconds
    assert "S" not in beats.labels


def test_ventricular_fibrillation_is_an_episode_and_neither_noise_nor_a_pause():
    signal = simulate(2, 90, ectopy=0).signal
    signal[30 * FS : 60 * FS] = torsades(30)
    summary = ecgtorch.annotate(signal, FS).summary()
    (episode,) = summary["episodes"]
    assert episode["rhythm"] == "VT/VF"
    np.testing.assert_allclose([episode["start_s"], episode["end_s"]], [30, 60], atol=2)
    assert summary["unreadable_s"] < 2
    assert summary["pauses"]["count"] == 0


@pytest.mark.parametrize("lead", [0, 1])
@pytest.mark.parametrize("fault", ["missing", "flat", "silent", "noise"])
def test_a_bad_lead_gives_way_to_the_other(lead, fault):
    patient, span = simulate(5, 90), slice(20 * FS, 65 * FS)
    leads = [patient.signal, other_lead(patient.signal)]
    faults = {"missing": np.nan, "flat": 0, "silent": noise(45 * FS, 0.003)}
    leads[lead][span] = faults.get(fault, noise(45 * FS, 0.7))
    beats = ecgtorch.annotate(recording(*leads))
    assert (beats.leads, len(beats.unreadable)) == (("L0", "L1"), 0)
    np.testing.assert_allclose(beats.samples, patient.annotations.samples, atol=0.06 * FS)
    assert np.mean((beats.labels == "V") == (patient.annotations.symbols == "V")) > 0.97


def test_only_so_many_leads_are_used():
    signal = simulate(1, 10).signal
    assert ecgtorch.annotate(recording(*[signal] * 12)).leads == ("L0", "L1", "L2")


def with_gap(seconds, filling):
    patient = simulate(6, 60, ectopy=0)
    cut = patient.annotations.samples[30] + 180
    signal = np.insert(patient.signal, cut, patient.signal[cut] + filling(round(seconds * FS)))
    return ecgtorch.annotate(signal, FS), len(patient.annotations)


@pytest.mark.parametrize("seconds", [1.5, 4, 20, 58, 90])
def test_a_quiet_gap_is_a_pause(seconds):
    beats, count = with_gap(seconds, lambda n: noise(n, 0.01))
    assert (len(beats), len(beats.unreadable)) == (count, 0)
    assert beats.summary()["pauses"]["longest"]["duration_s"] == pytest.approx(
        seconds + 0.9, abs=0.3
    )


@pytest.mark.parametrize(
    ("seconds", "filling"),
    [
        (10, lambda n: noise(n, 0.01) + 1.5 * np.sin(np.arange(n) * 2 * np.pi * 50 / FS)),
        (10, np.zeros),
        (3, lambda n: noise(n, 1.5)),
        (20, lambda n: 8 * np.convolve(noise(n, 1), np.hanning(9) / 30, "same")),
    ],
    ids=["hum", "flat", "short noise", "long noise"],
)
def test_any_other_gap_is_unreadable(seconds, filling):
    beats, _ = with_gap(seconds, filling)
    summary = beats.summary()
    assert summary["unreadable_s"] == pytest.approx(seconds, abs=2.5)
    assert (summary["pauses"]["count"], summary["episodes"]) == (0, [])
    assert summary["ectopy"]["V"]["runs"] == 0


def rounded(signal, step=0.005):
    return np.round(signal / step) * step


IDLE = {
    "missing": lambda n: np.full(n, np.nan),
    "stuck": lambda n: np.full(n, 5.0),
    "hum": lambda n: np.sin(np.arange(n) * 2 * np.pi * 50 / FS),
    "rare flicker": lambda n: rounded(noise(n, 0.0009)),
    "flicker": lambda n: rounded(noise(n, 0.0015)),
    "settling": lambda n: rounded(3 * np.exp(-np.arange(n) / FS / 60)),
}


@pytest.mark.parametrize("line", IDLE)
@pytest.mark.parametrize(("before", "seconds", "after"), [(40, 30, 0), (0, 30, 40), (20, 200, 20)])
def test_a_line_with_its_electrodes_off_is_only_unreadable(line, before, seconds, after):
    signal = rounded(simulate(6, 40, ectopy=0).signal)
    beats = ecgtorch.annotate(np.insert(signal, before * FS, IDLE[line](seconds * FS)), FS)
    assert not ((beats.times > before + 1) & (beats.times < before + seconds - 1)).any()
    assert beats.summary()["unreadable_s"] == pytest.approx(seconds, abs=3)
    assert (beats.episodes, beats.notes) == ((), ())


def test_a_coarse_converter_keeps_its_beats_and_its_pause():
    patient = simulate(6, 60, ectopy=0)
    cut = patient.annotations.samples[30] + 180
    signal = np.insert(patient.signal, cut, patient.signal[cut] + noise(20 * FS, 0.03))
    summary = ecgtorch.annotate(rounded(signal, 0.06), FS).summary()
    assert summary["total_beats"] == len(patient.annotations)
    assert (summary["pauses"]["count"], summary["unreadable_s"]) == (1, 0)


@pytest.mark.parametrize("shift", [-6, 0, 6, 15])
def test_a_beat_cut_by_the_edge_is_normal_or_left_out(shift):
    patient = simulate(8, 40, ectopy=0)
    first, last = patient.annotations.samples[[2, -3]]
    beats = ecgtorch.annotate(patient.signal[first - shift : last + shift], FS)
    assert set(beats.labels) == {"N"}


@pytest.mark.parametrize("speed", [5, 6, 8])
def test_a_pulse_too_fast_to_follow_is_said_to_be(speed):
    patient = simulate(3, 180, ectopy=0)
    assert len(patient.annotations) / 3 * speed > 330
    beats = ecgtorch.annotate(patient.signal, FS * speed)
    assert "too fast to follow" in beats.notes[0]
    assert len(beats) < 5


def test_a_fast_pulse_is_followed():
    patient = simulate(3, 90, ectopy=0)
    beats = ecgtorch.annotate(patient.signal, FS * 3)
    assert (beats.notes, set(beats.labels)) == ((), {"N"})
    assert len(beats) == pytest.approx(len(patient.annotations), abs=2)
