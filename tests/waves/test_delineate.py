"""The table of every beat's waves."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import torch

import ecgtorch
from ecgtorch.core.errors import EcgtorchError
from ecgtorch.core.events import AF, VT_VF, Episode
from ecgtorch.findings.waves import BOUNDARIES
from ecgtorch.models import model_file
from ecgtorch.models.waves.network import Delineator
from ecgtorch.models.waves.table import delineate, wave_chunks

COLUMNS = "sample p_on_s p_off_s qrs_on_s qrs_off_s t_off_s pr_ms qrs_ms qt_ms qtc_ms"


def errors_ms(table, patient):
    return 1000 * np.abs(table[list(BOUNDARIES)].to_numpy() - patient.boundaries)


@pytest.mark.parametrize("fs", [100, 257.3, 1000])
def test_boundaries_lie_where_the_waves_were_put(heart, fs):
    patient = heart(fs=fs)
    table = delineate(patient.recording, patient.beats)
    assert list(table) == COLUMNS.split()
    assert table["sample"].tolist() == patient.beats.tolist()
    assert errors_ms(table, patient).max() < 25


def test_intervals_follow_from_the_boundaries(heart):
    patient = heart(rr=0.7)
    table = delineate(patient.recording, patient.beats)
    for interval, first, last in (("pr", "p_on", "qrs_on"), ("qt", "qrs_on", "t_off")):
        difference = 1000 * (table[f"{last}_s"] - table[f"{first}_s"])
        assert np.allclose(table[f"{interval}_ms"], difference, atol=0.2)
    assert np.isnan(table["qtc_ms"][0])
    assert np.allclose(table["qtc_ms"][1:], table["qt_ms"][1:] / 0.7 ** (1 / 3), atol=1)


def test_gain_and_polarity_change_nothing(heart):
    patient = heart()
    changed = ecgtorch.Recording.from_array(-3e-4 * patient.signal, patient.fs)
    tables = [delineate(each, patient.beats).astype(float) for each in (patient.recording, changed)]
    assert np.allclose(*tables, atol=0.11, equal_nan=True)


def test_a_blocked_p_wave_has_a_row_with_no_sample(heart):
    # The 66th lies at the joint of two pieces, and must come once.
    patient = heart(seconds=130, rr=0.9047, dropped=(5, 7, 9, 66, 100))
    table = delineate(patient.recording, patient.beats)
    lone = table[table["sample"].isna()]
    assert np.allclose(lone["p_on_s"], patient.all_boundaries[list(patient.dropped), 0], atol=0.03)
    assert lone.drop(columns=["p_on_s", "p_off_s"]).isna().all(axis=None)
    assert table["sample"].dropna().tolist() == patient.beats.tolist()
    assert table["p_on_s"].is_monotonic_increasing


def test_a_beat_left_out_of_the_list_makes_no_lone_p_wave(heart):
    patient = heart()
    assert delineate(patient.recording, np.delete(patient.beats, 8))["sample"].notna().all()


def test_no_pr_in_fibrillation_that_no_episode_marks(heart):
    patient = heart(p_height=0, irregular=True)
    time = np.arange(len(patient.signal)) / patient.fs
    patient.signal += 0.04 * np.sin(2 * np.pi * 6.3 * time + 2 * np.sin(2.1 * time))
    table = delineate(patient.recording, patient.beats)
    assert table["pr_ms"].isna().all() and table["sample"].notna().all()
    assert table["qrs_ms"].notna().all()


def test_episodes_and_ventricular_beats_withhold_pr(heart):
    patient = heart(seconds=30)
    episodes = Episode(AF, 0, 2500, 1.0), Episode(VT_VF, 6000, 7500, 1.0)
    labels = "N" * 15 + "V" + "N" * (len(patient.beats) - 16)
    table = delineate(patient.recording, patient.labelled(labels, episodes=episodes))
    in_af, in_vf = table["sample"] < 2500, table["sample"] >= 6000
    assert table["pr_ms"][in_af].isna().all() and table["qt_ms"][in_af].notna().all()
    assert table[in_vf].drop(columns="sample").isna().all(axis=None)
    assert table["pr_ms"][14:17].notna().tolist() == [True, False, True]


def test_nothing_comes_from_unreadable_or_missing_signal(heart):
    patient = heart(seconds=30)
    patient.signal[1500:2000] = np.nan
    table = delineate(patient.recording, patient.labelled(unreadable=[(4000, 4800)]))
    samples = table[list(BOUNDARIES)].to_numpy() * patient.fs
    assert not (((samples > 1500) & (samples < 2000)) | ((samples > 4000) & (samples < 4800))).any()
    assert np.nanmax(errors_ms(table, patient)) < 25 and table["qt_ms"].count() > 20
    after = table[table["sample"] > 4850].astype(float).iloc[0]
    assert np.isnan(after["qtc_ms"]) and after["qt_ms"] > 0


@pytest.mark.parametrize("fault", ["missing", "flat", "noise"])
def test_a_lost_lead_leaves_the_other_to_measure(heart, fault):
    patient = heart()
    noise = np.random.default_rng(0).normal(size=len(patient.signal))
    lost = {"missing": noise * np.nan, "flat": noise * 0, "noise": noise}[fault]
    recording = replace(ecgtorch.Recording.from_array(lost, 250), others=(patient.recording,))
    assert errors_ms(delineate(recording, patient.beats), patient).mean() < 15


@pytest.mark.parametrize(("samples", "beats"), [(5000, []), (3, [1]), (5000, [0, 4999])])
def test_next_to_nothing_gives_empty_cells(samples, beats):
    table = delineate(ecgtorch.Recording.from_array(np.zeros(samples), 250), beats)
    assert list(table) == COLUMNS.split() and table["sample"].tolist() == beats
    assert table.drop(columns="sample").isna().all(axis=None)


def test_memory_does_not_grow_with_the_recording(heart):
    minute = heart(seconds=60)

    def peak(minutes):
        def fetch(start, stop):
            return minute.signal.take(np.arange(start, stop), mode="wrap").astype(np.float32)

        recording = ecgtorch.Recording("long", 250, 15000 * minutes, "ECG", fetch)
        beats = (minute.beats + 15000 * np.arange(minutes)[:, None]).ravel()
        tracemalloc.start()
        rows = sum(len(chunk["sample"]) for chunk in wave_chunks(recording, beats))
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert rows == len(beats)
        return used

    assert peak(62) < 1.1 * peak(26)


def test_bad_input_is_refused_by_name(heart):
    patient = heart()
    with pytest.raises(EcgtorchError, match="not a Recording"):
        delineate(patient.signal, patient.beats)
    with pytest.raises(EcgtorchError, match="signal: has 5000 samples at 250 Hz, but the beats"):
        delineate(patient.recording, heart(fs=500).labelled())
    with pytest.raises(EcgtorchError, match="signal: beats run from"):
        wave_chunks(patient.recording, [9000])
    with pytest.raises(EcgtorchError, match="labels beats, and is no delineator"):
        delineate(patient.recording, patient.beats, model="pretrained")
    with pytest.raises(EcgtorchError, match="device 'tpu' is not available"):
        delineate(patient.recording, patient.beats, device="tpu")


def test_a_delineator_is_no_beat_model(heart, refusal, tmp_path):
    model_file.save(Delineator([8, 8]), tmp_path / "mine.safetensors")
    np.save(tmp_path / "ecg.npy", heart().signal)
    for model in ("pretrained-waves", tmp_path / "mine.safetensors"):
        arguments = tmp_path / "ecg.npy", "--fs", 250, "--model", model, "--out", tmp_path / "out"
        assert "is a delineator, which measures waves" in refusal("annotate", *arguments)
    with pytest.raises(EcgtorchError, match="is a Delineator, not a beat model"):
        ecgtorch.annotate(heart().recording, model=Delineator([8, 8]))


def test_gradients_reach_the_signal_and_every_weight():
    torch.manual_seed(0)
    delineator, signal = Delineator([8, 8, 8]), torch.randn(3, 301, requires_grad=True)
    logits = delineator(signal, torch.arange(3))
    assert logits.p.shape == signal.shape
    torch.stack(logits).square().sum().backward()
    assert all(each.grad.abs().sum() > 0 for each in (signal, *delineator.parameters()))
    with pytest.raises(EcgtorchError, match=r"takes \(n, time\)"):
        delineator(torch.zeros(301))


def test_a_saved_delineator_measures_alike(heart, tmp_path):
    patient = heart()
    model_file.save(model_file.load_delineator(), tmp_path / "copy")
    copied = delineate(patient.recording, patient.beats, model=tmp_path / "copy")
    assert copied.equals(delineate(patient.recording, patient.beats))
