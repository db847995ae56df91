import subprocess
import sys

import numpy as np
import pytest
import torch

import ecgtorch
from ecgtorch.io.simulator import simulate

PATIENT = simulate(0, 120)


def test_beats_of_a_simulated_patient_get_their_labels():
    frame = ecgtorch.annotate(PATIENT.signal, 360).to_frame()
    assert list(frame) == ["sample", "time_s", "label", "confidence"]
    truth = np.char.replace(PATIENT.annotations.symbols, "A", "S")
    assert set(truth) >= {"N", "S", "V"}
    assert np.mean(frame.label == truth) > 0.95
    assert frame.confidence.between(0.2, 1).all()


@pytest.mark.parametrize("gain", [-1, 1e-6, -1e-3, 1e3, 1e7])
def test_gain_polarity_and_offset_change_nothing(gain):
    plain = ecgtorch.annotate(PATIENT.signal, 360)
    changed = ecgtorch.annotate(torch.from_numpy(gain * (PATIENT.signal + 7)), 360)
    np.testing.assert_array_equal(changed.samples, plain.samples)
    np.testing.assert_array_equal(changed.labels, plain.labels)
    np.testing.assert_allclose(changed.confidence, plain.confidence, atol=0.01)


@pytest.mark.parametrize("beats", [None, PATIENT.annotations.samples[np.r_[:40, 60:100]]])
def test_a_gap_is_never_a_pause(beats):
    signal, marks = PATIENT.signal.copy(), PATIENT.annotations.samples
    signal[marks[40] - 30 : marks[59] + 30] = np.nan
    result = ecgtorch.annotate(signal, 360, beats=beats)
    assert np.diff(result.times).max() > 10
    assert result.summary()["pauses"]["count"] == 0


@pytest.mark.parametrize("count", [0, 1, 2])
def test_a_few_given_beats_are_labelled(count):
    beats = ecgtorch.annotate(PATIENT.signal, 360, beats=PATIENT.annotations.samples[:count])
    assert len(beats.labels) == count
    assert np.isfinite(beats.confidence).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fs": None}, "fs"),
        ({"beats": [10**9]}, "samples"),
        ({"beats": [0.5]}, "whole"),
        ({"device": "abacus"}, "abacus"),
        ({"model": "absent.safetensors"}, "absent.safetensors"),
    ],
)
def test_bad_arguments_are_named(options, words):
    with pytest.raises(ecgtorch.EcgtorchError, match=words):
        ecgtorch.annotate(PATIENT.signal, **{"fs": 360} | options)


def test_labelling_imports_no_training_library():
    code = "import sys, ecgtorch; ecgtorch.annotate([0.0] * 3600, 360); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "torch" in loaded
    assert not loaded & {"lightning", "hydra", "torchaudio", "scipy", "pandas", "matplotlib"}


def test_a_bad_item_of_many_is_named():
    with pytest.raises(ecgtorch.EcgtorchError, match=r"item 1: a\.hea: is a path; .*ecgtorch.read"):
        ecgtorch.annotate_all([np.zeros(3600), "a.hea"], 360)


def test_a_users_model_is_left_in_its_mode():
    model = ecgtorch.load("pretrained-0.1").train()
    model.scaler.eval()
    modes, signal = [part.training for part in model.modules()], simulate(0, 20).signal
    beats = ecgtorch.annotate(signal, 360, model=model)
    assert [part.training for part in model.modules()] == modes
    without_dropout = ecgtorch.annotate(signal, 360, model="pretrained-0.1")
    np.testing.assert_array_equal(beats.confidence, without_dropout.confidence)


@pytest.mark.parametrize("shape", [(3600, 2), (2, 3600), ()])
def test_one_lead_is_all_that_recording_from_array_takes(shape):
    with pytest.raises(ecgtorch.EcgtorchError, match=r"takes one lead.*io\.from_array"):
        ecgtorch.Recording.from_array(np.zeros(shape), 360)
