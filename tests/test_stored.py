"""Run folders and corrections, as the release that introduced their format wrote them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas
import torch

import ecgtorch
from ecgtorch.training.learning.learner import Learner

FIXTURES = Path(__file__).parent / "fixtures"
FINISHED, INTERRUPTED = (FIXTURES / "run-1" / name for name in ("finished", "interrupted"))
RUN = "data=simulated", "data.patients=2", "data.duration=60", "protocol=interpatient", "method=mlp"


def assert_same_predictions(folder):
    tables = [pandas.read_csv(own / "predictions.csv") for own in (folder, FINISHED)]
    pandas.testing.assert_frame_equal(*tables, atol=2e-3)


def test_a_finished_run_gives_its_figures_again(evaluate, tmp_path):
    metrics, stored = evaluate(f"model={FINISHED}"), (FINISHED / "metrics.json").read_text()
    assert metrics["confusion_matrix"] == json.loads(stored)["confusion_matrix"]
    (scored,) = tmp_path.iterdir()
    assert_same_predictions(scored)


def test_an_interrupted_run_carries_on_to_the_same_weights(train, tmp_path, monkeypatch):
    step, epochs = Learner.training_step, set()

    def watched(self, index):
        epochs.add(self.current_epoch)
        return step(self, index)

    monkeypatch.setattr(Learner, "training_step", watched)
    folder = shutil.copytree(INTERRUPTED, tmp_path / "run")
    train(*RUN, f"output_dir={folder}")
    assert epochs == {1, 2}
    resumed, whole = (ecgtorch.load(own).state_dict() for own in (folder, FINISHED))
    torch.testing.assert_close(resumed, whole, atol=1e-3, rtol=1e-3)
    assert_same_predictions(folder)


def test_corrections_still_know_their_recording_and_apply():
    recording = ecgtorch.Recording.from_array(np.arange(6000) ** 2 % 101, 100)
    samples, nowhere = np.arange(50, 6000, 100), np.empty((0, 2), np.int64)
    labels, episodes = np.full(60, "N"), (ecgtorch.Episode("AF", 1000, 3000, 0.9),)
    beats = ecgtorch.LabelledBeats(
        samples, labels, np.ones(60, np.float32), nowhere, 100, 6000, "ECG", episodes=episodes
    )
    corrections = ecgtorch.Corrections.load(FIXTURES / "corrections-1.json", recording)
    result = corrections.apply(beats)
    assert result.samples[:5].tolist() == [50, 150, 250, 275, 450]
    assert "".join(result.labels[:5]) == "NVNVN"
    assert (result.unreadable.tolist(), result.episodes) == ([[5000, 6000]], ())
    assert len(corrections.undone) == 1
