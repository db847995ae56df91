"""Training and scoring a model with a network across beats."""

import json

import numpy as np
import onnxruntime
import pytest
import torch

import ecgtorch
from ecgtorch.io.simulator import simulate
from ecgtorch.models.export import export_onnx, onnx_inputs


def test_it_learns_from_nothing(train):
    schedule = (
        "trainer.max_epochs=5",
        "detector.training.epochs=8",
        "detector.training.batch_size=4",
    )
    folder, metrics = train("method=sequence", "protocol=interpatient", *schedule, "batch_size=128")
    assert metrics["ec57"]["gross"]["fractions"]["qrs_f1"] > 0.95
    assert metrics["classes"]["V"]["f1"] > 0.7
    beats = ecgtorch.annotate(simulate(40).signal, 360, model=folder)
    assert beats.rhythms == ("AF", "VT/VF")


def test_other_classes_keep_the_detector_and_the_eye_for_fibrillation(train):
    options = "protocol=interpatient", "labels=rhythm", "trainer.max_epochs=1", "optimizer.lr=1e-9"
    folder, _ = train("init=pretrained", *options, "protocol.validation=0.4")
    tuned, shipped = ecgtorch.load(folder), ecgtorch.load("pretrained")
    assert tuned.classes == ["normal", "arrhythmia"]
    assert tuned.provenance["validation"]["epoch"] == 1
    torch.testing.assert_close(tuned.detector.state_dict(), shipped.detector.state_dict())
    torch.testing.assert_close(tuned.sequence.head.weight[-2:], shipped.sequence.head.weight[-2:])


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("features=xspec", "features=shape"),
        ("detector=annotated", "detector=learned"),
        ("sequence.af_threshold=2", "af_threshold"),
        ("+sequence.depth=2", "unknown sequence option"),
    ],
)
def test_what_it_cannot_work_with_is_refused(refusal, tmp_path, option, words):
    common = "data=simulated", "data.duration=20", "protocol=interpatient"
    assert words in refusal("train", "method=sequence", *common, option, f"output_dir={tmp_path}")


def test_evaluation_scores_episodes_and_rated_recordings(real_data, command, tmp_path):
    records = "protocol.test_records=[201,vfdb/428,handheld/A00001,handheld/A00005]"
    result = command("evaluate", "model=pretrained", records, f"output_dir={tmp_path}/run")
    assert "Episodes, by time" in result.stdout
    metrics = json.loads((tmp_path / "run" / "metrics.json").read_text())
    episodes = metrics["episodes"]["records"]
    assert episodes["201"]["AF"]["reference_s"] == pytest.approx(606, abs=1)
    assert episodes["201"]["AF"]["f1"] > 0.8
    assert episodes["vfdb/428"]["VT/VF"]["sensitivity"] > 0.8
    assert metrics["rated"]["count"] == 2
    assert len(metrics["test_records_trained_on"]) == 4


@pytest.mark.parametrize("leads", [1, 3])
def test_the_export_gives_the_labels_of_annotate(leads, exported):
    patient = simulate(11, 60, ectopy=2)
    signal = np.stack([gain * patient.signal for gain in (1, -0.5, 0.7)][:leads], 1)
    recording, marks = ecgtorch.io.from_array(signal, 360), patient.annotations.samples
    scores, *_ = exported.run(None, onnx_inputs(ecgtorch.load("pretrained"), recording, marks))
    labels = ecgtorch.annotate(recording, beats=marks).labels
    assert set(labels) >= set("NSV")
    assert np.mean(np.array(list("NSVFQ"))[scores.argmax(1)] == labels) > 0.97


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    path = tmp_path_factory.mktemp("export") / "shipped.onnx"
    export_onnx(ecgtorch.load("pretrained"), path)
    return onnxruntime.InferenceSession(path)
