"""Training, scoring and downloading for the delineator."""

import functools
import hashlib
import json
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import ecgtorch
from ecgtorch.core.errors import EcgtorchError
from ecgtorch.models import model_file
from ecgtorch.training.job import app
from ecgtorch.training.waves.task import DelineatorTask

SMALL = (
    *("experiment=waves", "augmentation.recorded_noise=false", "method.widths=[16,16,16]"),
    *("method.strips_per_epoch=16", "batch_size=8"),
    *(
        "protocol.train_records=[ludb/1,ludb/2,qtdb/sel30]",
        "protocol.test_records=[ludb/4,qtdb/sel31]",
    ),
)


def test_a_run_learns_shows_itself_and_is_scored_again(wave_data, train, evaluate):
    longer = "method.strips_per_epoch=400", "optimizer.lr=0.02"
    folder, metrics = train(*SMALL, *longer, "views=true", "protocol.validation=[ludb/2]")
    for database in ("ludb", "qtdb"):
        boundaries = metrics["databases"][database]["boundaries"].values()
        assert all(row["found"] > 0.9 and row["mean_absolute_ms"] < 20 for row in boundaries)
    assert json.loads((folder / "metrics.json").read_text()) == metrics
    assert metrics["validation"]["records"] == ["ludb/2"]
    tags = EventAccumulator(str(folder / "tensorboard")).Reload().Tags()
    assert {"train/loss", "train/qrs", "val/loss", "test/ludb_qt_ms"} <= set(tags["scalars"])
    assert set(tags["images"]) == {"train/strips", "test/ludb_strips", "test/qtdb_strips"}
    assert evaluate(f"model={folder}")["databases"] == metrics["databases"]
    both = evaluate(f"model=[{folder},pretrained-waves]", "data=qtdb")["models"]
    assert both[folder.name]["test_records_trained_on"] == ["qtdb/sel30"]
    assert list(both["pretrained-waves"]["records"]) == ["qtdb/sel30", "qtdb/sel31"]


def test_an_interrupted_run_ends_as_a_whole_one(wave_data, train, tmp_path, monkeypatch):
    whole, _ = train(*SMALL)
    step, progresses = DelineatorTask.step, []

    def interrupted(task, batch, progress):
        progresses.append(progress)
        if len(progresses) == 4:
            raise KeyboardInterrupt
        return step(task, batch, progress)

    monkeypatch.setattr(DelineatorTask, "step", interrupted)
    with pytest.raises(KeyboardInterrupt):
        train(*SMALL, f"output_dir={tmp_path / 'cut'}")
    resumed, _ = train(*SMALL, f"output_dir={tmp_path / 'cut'}")
    assert progresses[4] > 0
    weights = [model_file.load_delineator(folder).state_dict() for folder in (whole, resumed)]
    torch.testing.assert_close(*weights, rtol=0, atol=0)


def test_mixed_precision_trains(wave_data, train):
    folder, _ = train(*SMALL, "+trainer.precision=bf16-mixed", "trainer.max_epochs=1")
    assert all(each.isfinite().all() for each in model_file.load_delineator(folder).parameters())


def test_folds_test_each_training_patient_once(wave_data, train, evaluate):
    folder, metrics = train(*SMALL, "protocol.folds=2", "trainer.max_epochs=1")
    assert sorted(metrics["records"]) == ["ludb/1", "ludb/2", "qtdb/sel30"]
    assert not metrics["test_records_trained_on"]
    assert evaluate(f"model={folder}")["records"] == metrics["records"]


@pytest.mark.parametrize(
    ("override", "complaint"),
    [
        ("features=mfcc", "features is an option of beat models"),
        ("preprocessing.rate=250", "preprocessing.rate is an option of beat models"),
        ("init=pretrained", "init is an option of beat models"),
        ("+protocol.clip=5", "unknown waves protocol option 'clip'"),
        ("data=mitdb", "unknown data for the delineator 'mitdb'"),
        ("+data.lead=II", "unknown waves option 'lead'"),
        ("+method.depth=3", "unknown delineator option 'depth'"),
        ("method.widths=16", "widths must"),
        ("augmentation.noise=2", "augmentation.noise must be from 0 to 1"),
        ("keep_best=true", "needs held-out patients"),
        ("protocol.test_records=[ludb/1]", "record ludb/1 is on both sides"),
        ("protocol.test_records=[ludb/8]", r"8\.dat: missing"),
    ],
)
def test_no_option_goes_unheeded(wave_data, train, tmp_path, override, complaint):
    with pytest.raises(EcgtorchError, match=complaint):
        train(*SMALL, override)
    assert not (tmp_path / "run0").exists()


def test_beat_models_and_wave_data_do_not_mix(wave_data, train, evaluate):
    with pytest.raises(EcgtorchError, match="data=ludb is for the delineator"):
        train("data=ludb")
    with pytest.raises(EcgtorchError, match="is no delineator"):
        evaluate("model=[pretrained,pretrained-waves]")
    with pytest.raises(EcgtorchError, match="detector is an option of beat models"):
        evaluate("model=pretrained-waves", "detector=engin")


def test_the_shipped_weights_are_the_recipes_and_met_no_test_patient():
    config, database = app.compose("train", ["experiment=waves"]), ecgtorch.open_database("waves")
    delineator = model_file.load_delineator()
    trained_on = list(delineator.provenance["trained_on"])
    assert trained_on == database.spelled_out(config["protocol"]["train_records"])
    assert list(delineator.widths) == config["method"]["widths"]
    tested = database.spelled_out(["test"])
    assert not set(map(database.patient, trained_on)) & set(map(database.patient, tested))
    assert database.patient("qtdb/sel231") == database.patient("pwave/231")


def test_the_databases_download_from_their_own_folders(wave_data, tmp_path, monkeypatch):
    served = tmp_path / "mirror"
    for name, version in (("ludb", "1.0.1"), ("qtdb", "1.0.0")):
        (served / name).mkdir(parents=True)
        folder = (wave_data / name).rename(served / name / version)
        sums = [
            f"{hashlib.sha256(file.read_bytes()).hexdigest()} {file.relative_to(folder).as_posix()}"
            for file in folder.rglob("*.*")
        ]
        (folder / "SHA256SUMS.txt").write_text("\n".join(sums))
    for file in ("pwave/1.0.0/101.pwave", *(f"mitdb/1.0.0/101.{e}" for e in ("hea", "dat", "atr"))):
        (served / file).parent.mkdir(parents=True, exist_ok=True)
        (served / file).write_bytes(b"marks")
    digest = hashlib.sha256(b"marks").hexdigest()
    listing = "".join(f"{digest} 101.{extension}\n" for extension in ("hea", "dat", "atr"))
    (served / "mitdb/1.0.0/SHA256SUMS.txt").write_text(listing)
    (served / "ludb/1.0.1/data/2.v6").write_bytes(b"damaged")
    handler = functools.partial(SimpleHTTPRequestHandler, directory=served)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv("ECGTORCH_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        monkeypatch.delenv("ECGTORCH_OFFLINE")
        monkeypatch.setattr("pooch.core.time.sleep", lambda seconds: None)
        database = ecgtorch.open_database("waves")
        try:
            database.fetch(["ludb/1", "qtdb/sel30", "pwave/101"])
            with pytest.raises(EcgtorchError, match=r"2\.v6.*checksum"):
                database.fetch(["ludb/2"])
        finally:
            server.shutdown()
    monkeypatch.setenv("ECGTORCH_OFFLINE", "1")
    assert ecgtorch.open_database("waves").records == ["ludb/1", "qtdb/sel30", "pwave/101"]
    assert len(database.to_learn("ludb/1")) == 24


def test_the_shipped_delineator_sees_real_block(real_data, evaluate):
    metrics = evaluate("model=pretrained-waves", "protocol.test_records=[pwave/231,ludb/1]")
    counts = metrics["records"]["pwave/231"]
    assert counts["blocked_found"] > 0.9 * counts["blocked"] > 300 and counts["false_lone"] < 3
    assert metrics["mean_error_ms"] < 12
