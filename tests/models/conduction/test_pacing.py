from dataclasses import replace

import numpy as np
import pytest

import ecgtorch
from ecgtorch.io.simulator import simulate
from ecgtorch.models.conduction.blanking import without_spikes
from ecgtorch.models.conduction.pacing import with_pacing
from ecgtorch.models.conduction.spikes import find_spikes

NO_SPIKES = np.empty((0, 2), np.int64)


def patient(fs, duration=30):
    simulation = simulate(1, duration, fs, ectopy=0, noise=0.5)
    return simulation.signal, simulation.annotations.samples / fs


def with_spikes(signal, fs, times, height, width_s=0.004):
    signal = signal.copy()
    for start in np.rint(times * fs).astype(int):
        signal[start : start + max(round(width_s * fs), 1)] += height
    return signal


def events(beats, kind):
    return [event for event in beats.events if event.kind == kind]


def made_up(labels, seconds):
    samples = np.rint(100 * np.cumsum(np.resize(seconds, len(labels)))).astype(np.int64)
    sure = np.ones(len(labels), np.float32)
    length = int(samples[-1]) + 50
    return ecgtorch.LabelledBeats(samples, np.array(list(labels)), sure, NO_SPIKES, 100, length, "")


@pytest.mark.parametrize(
    ("fs", "height", "width_s", "lag"),
    [(125, 5, 0.008, 0.2), (250, -3, 0.004, 0.06), (500, 3, 0.008, 0.05), (2000, 40, 0.0005, 0.18)],
)
def test_spikes_without_capture_are_a_pause(fs, height, width_s, lag):
    signal, times = patient(fs)
    is_lost = (times > 12) & (times < 17)
    first, last = np.rint((times[is_lost][[0, -1]] + (-0.3, 0.5)) * fs).astype(int)
    noise = np.random.default_rng(0).normal(0, 0.01, last - first)
    signal[first:last] = np.linspace(signal[first], signal[last], last - first) + noise
    beats = ecgtorch.annotate(with_spikes(signal, fs, times - lag, height, width_s), fs)
    np.testing.assert_allclose(beats.times, times[~is_lost], atol=0.02)
    assert set(beats.labels) == {"N"}
    (pause,) = events(beats, "pause")
    assert pause.duration_s > 5
    np.testing.assert_array_equal(beats.signs["paced"], [beats.samples[[0, -1]] + (0, 1)])


def test_only_the_paced_beats_are_in_the_sign():
    signal, times = patient(500)
    beats = ecgtorch.annotate(with_spikes(signal, 500, times[10:20] - 0.2, 2), 500)
    np.testing.assert_array_equal(beats.signs["paced"], [beats.samples[[10, 19]] + (0, 1)])


def test_spikes_that_keep_no_time_with_the_beats_are_neither_beats_nor_pacing():
    signal, times = patient(500)
    beats = ecgtorch.annotate(with_spikes(signal, 500, np.arange(0.2, 29, 1.37), 6), 500)
    assert len(beats) == len(times)
    assert not events(beats, "paced")


@pytest.mark.parametrize(
    "times",
    [
        pytest.param(np.arange(0.1, 29, 1 / 17), id="interference"),
        pytest.param(np.array([3, 3.4, 9, 11, 20, 27.0]), id="stray glitches"),
        pytest.param(np.arange(0.1, 29, 0.2), id="a rat's pulse"),
    ],
)
def test_other_spikes_are_no_pacemaker(times):
    signal = with_spikes(patient(500)[0], 500, times, 3)
    assert len(find_spikes(ecgtorch.Recording.from_array(signal, 500))) == 0


def test_a_very_narrow_r_wave_is_no_spike():
    signal = np.random.default_rng(0).normal(0, 0.003, 5000)
    for start in range(200, 4800, 400):
        signal[start : start + 9] += 1.2 - 0.3 * np.abs(np.arange(-4, 5))
    assert len(find_spikes(ecgtorch.Recording.from_array(signal, 500))) == 0


def test_a_long_recording_loses_every_spike_however_it_is_read():
    signal, times = patient(500, duration=400)
    spiked = with_spikes(signal, 500, times - 0.2, 4)
    spiked[1000:1010] = np.nan
    recording = ecgtorch.Recording.from_array(spiked, 500)
    spikes = find_spikes(recording)
    assert len(spikes) == len(times)
    blanked = without_spikes(recording, spikes)
    assert np.nanmax(np.abs(blanked.signal - signal)) < 0.1
    start, stop = spikes[[3, 9]].sum(1) // 2
    np.testing.assert_array_equal(blanked.samples(start, stop), blanked.signal[start:stop])


@pytest.mark.parametrize(
    ("labels", "seconds", "paced"),
    [
        ("NNNNQQQQQVQQQQNNNN", [0.85], [(4, 13)]),
        ("QQQQQNNNNNNQQQQQ", [0.85] * 5 + [0.7] * 6 + [0.85] * 5, [(0, 4), (11, 15)]),
        ("QQQQQNNNNNNQQQQQ", [0.85], [(0, 15)]),
        ("NNNQQQQQQNNN", [0.5, 0.9, 0.7], []),
    ],
    ids=["across an ectopic beat", "not across sinus rhythm", "in step", "noise"],
)
def test_without_spikes_q_beats_at_a_steady_rate_are_paced(labels, seconds, paced):
    beats = replace(made_up(labels, seconds), signs={"pause": NO_SPIKES})
    found = with_pacing(beats, NO_SPIKES)
    expected = [[beats.samples[first], beats.samples[last] + 1] for first, last in paced]
    assert found.signs["paced"].tolist() == expected
    assert "pause" in found.signs


def test_wide_beats_in_step_with_the_pacemaker_are_no_ventricular_run():
    labels = "Q" * 12 + "VVV" + "Q" * 12
    assert not events(with_pacing(made_up(labels, [0.85]), NO_SPIKES), "V run")
    early = [0.85] * 12 + [0.45] * 3 + [0.85] * 12
    assert events(with_pacing(made_up(labels, early), NO_SPIKES), "V run")


@pytest.mark.parametrize(
    ("name", "count", "pauses"), [("lost_capture", 31, 1), ("atrial_spikes", 37, 0)]
)
def test_the_field_samples(shared, name, count, pauses):
    beats = ecgtorch.annotate(ecgtorch.read(shared / f"samples/field/{name}.csv"))
    assert "".join(beats.labels) == "N" * count
    assert (len(events(beats, "pause")), len(events(beats, "paced"))) == (pauses, 1)


def test_a_blunt_atrial_spike_is_no_beat(real_data):
    beats = ecgtorch.annotate(ecgtorch.read(real_data / "ludb/data/45.hea", lead="v2"))
    assert len(beats) == 10
    assert events(beats, "paced")
