"""Validation, and the options that go to Lightning."""

import pandas
import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import ecgtorch
from ecgtorch.training.learning import learner
from ecgtorch.training.learning.classifier_task import ClassifierTask

HELD_OUT = "protocol=interpatient", "data.patients=6", "protocol.validation=0.3", "method=mlp"
LIGHTNING = "lightning.pytorch"


def curve(folder, tag):
    events = EventAccumulator(str(folder / "tensorboard")).Reload().Scalars(tag)
    return [(event.step, event.value) for event in events]


def weights(folder):
    return ecgtorch.load(folder).state_dict()


@pytest.fixture
def worse_after_two(monkeypatch):
    """The validation loss is least after the second epoch."""
    validate, step = ClassifierTask.validate, learner.Learner.training_step

    def noting(self, index):
        self.task.epoch = self.current_epoch + 1
        return step(self, index)

    monkeypatch.setattr(learner.Learner, "training_step", noting)
    monkeypatch.setattr(
        ClassifierTask, "validate", lambda task: validate(task) | {"loss": abs(task.epoch - 2.0)}
    )


def test_held_out_patients_are_scored_each_epoch_and_teach_nothing(train, evaluate):
    folder, metrics = train(*HELD_OUT)
    assert metrics["validation"]["records"] == ["sim02"]
    assert [step for step, _ in curve(folder, "val/loss")] == [1, 2, 3]
    held = evaluate(
        f"model={folder}",
        "protocol.test_records=[sim02]",
        "protocol.validation=null",
        "protocol.train_records=[]",
    )
    assert curve(folder, "val/f1_V")[-1][1] == pytest.approx(held["classes"]["V"]["f1"])
    assert held["test_records_trained_on"] == ["sim02"]
    without, _ = train(
        *HELD_OUT, "protocol.validation=null", "protocol.train_records=[sim00,sim04]"
    )
    torch.testing.assert_close(weights(folder), weights(without), rtol=0, atol=0)


def test_training_stops_early_and_keeps_the_best_epoch(train, worse_after_two):
    options = *HELD_OUT, "trainer.max_epochs=9"
    folder, metrics = train(*options, "early_stopping=2", "keep_best=true")
    assert (len(curve(folder, "train/loss")), metrics["validation"]["epoch"]) == (4, 2)
    rule = "monitor:val/f1,mode:max,min_delta:9,patience:1"
    stop = f"{{_target_:{LIGHTNING}.callbacks.EarlyStopping,{rule}}}"
    two_epochs, _ = train(*options, f"+trainer.callbacks=[{stop}]")
    torch.testing.assert_close(weights(folder), weights(two_epochs), rtol=0, atol=0)


@pytest.mark.parametrize("seconds", [0, 1e9])
def test_a_resumed_run_logs_each_epoch_once_and_recalls_its_best(
    train, worse_after_two, monkeypatch, tmp_path, seconds
):
    monkeypatch.setattr(learner, "_SECONDS_BETWEEN_CHECKPOINTS", seconds)
    options = *HELD_OUT, "trainer.max_epochs=5", "keep_best=true", f"output_dir={tmp_path / 'cut'}"
    end = ClassifierTask.end_epoch

    def interrupt(task):
        if task.epoch == 4:
            monkeypatch.setattr(ClassifierTask, "end_epoch", end)
            raise KeyboardInterrupt

    monkeypatch.setattr(ClassifierTask, "end_epoch", interrupt)
    with pytest.raises(KeyboardInterrupt):
        train(*options)
    for _ in range(2):
        folder, metrics = train(*options)
        assert [step for step, _ in curve(folder, "train/loss")] == [1, 2, 3, 4, 5]
        assert metrics["validation"]["epoch"] == 2
        (folder / "metrics.json").unlink()


def test_callbacks_and_loggers_are_made_from_their_targets(train, tmp_path):
    folder, _ = train(
        *HELD_OUT,
        f"+trainer.callbacks.best._target_={LIGHTNING}.callbacks.ModelCheckpoint",
        "+trainer.callbacks.best.monitor=val/loss",
        f"+trainer.logger={{_target_:{LIGHTNING}.loggers.CSVLogger,save_dir:{tmp_path / 'csv'}}}",
        "trainer.devices=auto",
    )
    assert len(list(folder.rglob("epoch=*.ckpt"))) == 1
    table = pandas.read_csv(next((tmp_path / "csv").rglob("metrics.csv")))
    assert list(table["val/loss"]) == pytest.approx([v for _, v in curve(folder, "val/loss")])


@pytest.mark.parametrize("precision", ["16-mixed", "bf16-true", "64"])
@pytest.mark.parametrize(
    "model",
    [
        ["method=lvq", "scaler=none"],
        [
            "method=context",
            "detector=learned",
            "detector.training.epochs=1",
            "trainer.max_epochs=1",
        ],
        ["method=svm", "features=mfcc", "features.mfcc.learnable=true", "trainer.max_epochs=1"],
    ],
    ids=["lvq", "context", "svm"],
)
def test_every_precision_trains_with_clipping(train, precision, model):
    options = f"+trainer.precision={precision}", "+trainer.gradient_clip_val=1"
    folder, _ = train(*model, *options, "data.duration=60", "+trainer.deterministic=true")
    assert all(value.isfinite().all() for value in weights(folder).values())
    assert not torch.are_deterministic_algorithms_enabled()
