import json
import subprocess
import sys
import threading

import numpy as np
import pandas
import pytest
import torch
import wfdb

import ecgtorch
from ecgtorch.io.simulator import simulate, write_csv, write_record
from ecgtorch.results import outputs
from ecgtorch.results.batch import workers


def test_a_folder_is_labelled_and_its_annotations_score(command, wfdb_folder, tmp_path):
    out = tmp_path / "out"
    result = command("annotate", wfdb_folder, "--out", out)
    assert (result.returncode, result.stderr) == (0, "")
    assert "lead MLII, 250 Hz" in result.stdout and "not a diagnosis" in result.stdout
    table, marks = pandas.read_csv(out / "p0.beats.csv"), wfdb.rdann(str(out / "p0"), "ect")
    beats = [mark for mark in zip(marks.sample, marks.symbol, strict=True) if mark[1] != "+"]
    assert beats == list(zip(table["sample"], table.label, strict=True))
    assert (out / "p0.report.html").exists()

    options = "--test", "ect", "--learning-period", 0, "--json", out / "scores.json"
    assert command("score", wfdb_folder, out, *options).returncode == 0
    gross = json.loads((out / "scores.json").read_text())["gross"]["fractions"]
    assert gross["qrs_f1"] > 0.99 and gross["veb_f1"] > 0.9


def test_a_bad_file_stops_nothing_and_equal_stems_stay_apart(command, tmp_path):
    for name, seconds in (("a/ecg", 10), ("b/ECG", 20), ("b/ecg_2", 30)):
        write_csv(tmp_path / "in" / f"{name}.csv", simulate(0, seconds))
    (tmp_path / "in" / "a" / "broken.csv").write_text("")
    result = command("annotate", tmp_path / "in", "--out", tmp_path / "out", "--no-report")
    assert result.returncode == 1
    assert "broken.csv: is empty" in result.stderr
    summaries = {p.name: json.loads(p.read_text()) for p in (tmp_path / "out").glob("*.json")}
    durations = {name.partition(".")[0]: round(s["duration_s"]) for name, s in summaries.items()}
    assert durations == {"ecg": 10, "ECG_3": 20, "ecg_2": 30}


def test_a_new_file_takes_no_other_patients_name(command, tmp_path):
    def names_after_adding(*patients):
        for number in patients:
            write_csv(tmp_path / "in" / f"p{number}" / "=ecg.csv", simulate(number, 10 + number))
        result = command("annotate", tmp_path / "in", "--out", tmp_path / "out", "--no-report")
        table = pandas.read_csv(tmp_path / "out" / "batch.summary.csv")
        for row in table.itertuples():
            summary = json.loads((tmp_path / "out" / f"{row.stem[1:]}.summary.json").read_text())
            assert summary["duration_s"] == row.duration_s
        return [stem[2:] for stem in table.stem], result.stdout

    assert names_after_adding(2, 4)[0] == ["ecg", "ecg_2"]
    names, said = names_after_adding(1, 3)
    assert names == ["ecg_3", "ecg", "ecg_4", "ecg_2"]
    assert "replacing the earlier results of 2" in said
    for spoiled in ("\0", f"file,stem\n{tmp_path}/in/p3/=ecg.csv,../elsewhere\nshort"):
        (tmp_path / "out" / "batch.summary.csv").write_text(spoiled)
        assert names_after_adding()[0] == names


def test_a_link_to_itself_stops_no_file_of_the_same_stem(command, tmp_path):
    write_csv(tmp_path / "in" / "ecg.csv", simulate(0, 10))
    (tmp_path / "in" / "ecg.txt").symlink_to("ecg.txt")
    for _ in range(2):  # the second time, the table names it too
        result = command("annotate", tmp_path / "in", "--out", tmp_path / "out", "--no-report")
        assert "ecg.txt: does not exist" in result.stderr and "Labelled 1 of 2" in result.stdout


def test_a_name_too_long_for_its_results_stops_no_other_file(command, tmp_path):
    for name in ("a", "m" * 245, "z"):
        write_csv(tmp_path / "in" / f"{name}.csv", simulate(0, 10))
    result = command("annotate", tmp_path / "in", "--out", tmp_path, "--no-report")
    assert "name too long" in result.stderr and "Labelled 2 of 3" in result.stdout


def test_an_interrupted_batch_has_a_table_of_what_is_done(
    command, wfdb_folder, tmp_path, monkeypatch
):
    run, both_are_free = workers.Job.run, threading.Barrier(2)

    def interrupted_at_the_third(job, inputs):
        if inputs[0].file.stem in ("p2", "p3"):
            both_are_free.wait(60)
            raise KeyboardInterrupt
        return run(job, inputs)

    monkeypatch.setattr(workers.Job, "run", interrupted_at_the_third)
    result = command("annotate", wfdb_folder, "--out", tmp_path / "out", "--no-report")
    assert result.returncode == 130
    assert result.stderr == "interrupted; 2 of 4 files are done, and --resume carries on\n"
    table = pandas.read_csv(tmp_path / "out" / "batch.summary.csv")
    assert table.error.fillna("").tolist() == ["", "", "interrupted", "interrupted"]


def test_a_reader_that_leaves_ends_the_command_quietly(wfdb_folder, tmp_path):
    arguments = sys.executable, "-m", "ecgtorch", "annotate", wfdb_folder, "--out", tmp_path
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_each_recording_of_a_file_gets_its_outputs_or_its_line(command, tmp_path):
    lists = [np.rint(1000 * simulate(0, 12, 300).signal[: 300 * n]) for n in (12, 1, 8)]
    rows = [f'2020,Electrocardiogram,300,9,1,"{",".join(map(str, row))}"' for row in lists]
    heading = "date,type,frequency,duration,wearposition,signal"
    write_csv(tmp_path / "in" / "signal_3.csv", simulate(0, 10))
    (tmp_path / "in" / "signal.csv").write_text("\n".join([heading, *rows]))
    (tmp_path / "in" / "report.pdf").write_text("%PDF-1.7")
    result = command("annotate", tmp_path / "in", "--out", tmp_path / "out", "--no-report")
    assert "signal.csv: recording 2: is too short" in result.stderr
    assert f"Passed over {tmp_path / 'in' / 'report.pdf'}: a PDF document" in result.stdout
    assert "Labelled 3 of 4" in result.stdout
    summaries = {p.name: json.loads(p.read_text()) for p in (tmp_path / "out").glob("*.json")}
    durations = {name.partition(".")[0]: round(s["duration_s"]) for name, s in summaries.items()}
    assert durations == {"signal_1": 12, "signal_3b": 8, "signal_3": 10}


def test_positions_come_from_text_which_is_then_no_recording(command, tmp_path):
    write_csv(tmp_path / "walk.csv", simulate(0, 10, 360))
    (tmp_path / "walk.txt").write_text("1.0\n2.0\n3.5\n")
    assert command("annotate", tmp_path, "--beats", "txt", "--out", tmp_path).returncode == 0
    assert list(pandas.read_csv(tmp_path / "walk.beats.csv")["sample"]) == [360, 720, 1260]


@pytest.mark.parametrize(
    "signal", [np.zeros(7200), np.random.default_rng(0).normal(size=7200)], ids=["flat", "noise"]
)
def test_no_beats_gives_empty_outputs_and_a_warning(command, tmp_path, signal):
    np.save(tmp_path / "none.npy", signal)
    result = command("annotate", tmp_path / "none.npy", "--fs", 360, "--out", tmp_path)
    assert result.returncode == 0
    assert "no beats" in result.stderr
    assert pandas.read_csv(tmp_path / "none.beats.csv").empty


def test_any_trained_model_labels_given_positions(command, train, wfdb_folder, tmp_path):
    options = "--model", train()[0], "--beats", "atr", "--out", tmp_path / "out"
    assert command("annotate", wfdb_folder / "p0", *options).returncode == 0
    table = pandas.read_csv(tmp_path / "out" / "p0.beats.csv")
    assert list(table["sample"]) == list(wfdb.rdann(str(wfdb_folder / "p0"), "atr").sample)
    assert set(zip(table.model_label, table.label, strict=True)) <= {
        ("N", "N"),
        ("V", "V"),
        ("O", "Q"),
    }


def test_an_input_is_never_overwritten(command, refusal, wfdb_folder):
    command("annotate", wfdb_folder / "p0", "--out", wfdb_folder)
    assert "is an input" in refusal(
        "annotate", wfdb_folder / "p0", "--beats", "ect", "--out", wfdb_folder
    )


@pytest.mark.parametrize("cores", [1, 2])
def test_a_batch_gives_what_each_file_gives_alone_and_a_table(
    command, tmp_path, monkeypatch, cores
):
    for seed in range(24):
        write_record(
            tmp_path / "in" / f"={seed:02}", simulate(seed, 5 + seed, (250, 300)[seed % 2])
        )
    read = ecgtorch.Recording.samples

    def failing_late(recording, start, stop):
        if recording.name == "=05":
            raise ecgtorch.EcgtorchError("=05: the disk gave way")
        return read(recording, start, stop)

    monkeypatch.setattr(ecgtorch.Recording, "samples", failing_late)
    monkeypatch.setattr(torch, "get_num_threads", lambda: cores)
    monkeypatch.setattr(workers, "_GROUPS_EACH", 2)
    result = command("annotate", tmp_path / "in", "--out", tmp_path / "out", "--no-report")
    assert (result.returncode, result.stderr) == (1, "error: =05: the disk gave way\n")
    assert "Labelled 23 of 24" in result.stdout and "lead MLII" not in result.stdout
    table = pandas.read_csv(tmp_path / "out" / "batch.summary.csv")
    assert table.error.notna().tolist() == [seed == 5 for seed in range(24)]
    for row in table[table.error.isna()].itertuples():
        assert row.stem.startswith("'=")  # no formula for a spreadsheet
        alone = ecgtorch.annotate(ecgtorch.read(row.file))
        beats = pandas.read_csv(tmp_path / "out" / f"{row.stem[1:]}.beats.csv")
        assert (list(beats["sample"]), list(beats.label)) == (
            list(alone.samples),
            list(alone.labels),
        )
        assert (row.total_beats, row.V) == (len(alone), (alone.labels == "V").sum())


def test_an_interruption_leaves_nothing_behind(command, wfdb_folder, tmp_path, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(outputs, "encode_annotations", interrupt)
    assert command("annotate", wfdb_folder, "--out", tmp_path / "out").returncode == 130
    assert list((tmp_path / "out").iterdir()) == []


def test_the_real_exports(command, shared, tmp_path):
    folder = shared / "samples" / "exports"
    for name, case in json.loads((folder / "expected.json").read_text()).items():
        out = tmp_path / name
        result = command("annotate", folder / name, "--out", out, *case["args"])
        if "refusal_names" in case:
            assert result.returncode == 1 and case["refusal_names"] in result.stderr, name
            continue
        summary = json.loads(next(out.glob("*.summary.json")).read_text())
        assert summary["sampling_rate"] == pytest.approx(case["sampling_rate"], rel=0.01), name
        assert summary["pauses"]["count"] == 0, name
        table = pandas.read_csv(next(out.glob("*.beats.csv")))
        hits = sum(
            ((table.time_s - time).abs().le(0.15) & table.label.eq(label)).any()
            for time, label in case["beats"]
        )
        assert len(case["beats"]) + len(table) - 2 * hits <= 2, name


def test_the_devices_files_give_their_beats(command, shared, tmp_path):
    folder = shared / "samples" / "devices"
    for name, case in json.loads((folder / "expected.json").read_text()).items():
        if "outcome" in case:
            continue
        options = "--out", tmp_path / name, "--no-report", *case["arguments"]
        assert command("annotate", folder / name, *options).returncode == 0, name
        for file in (tmp_path / name).glob("*.summary.json"):
            summary = json.loads(file.read_text())
            assert summary["total_beats"] == pytest.approx(case["beats"], abs=1), name
            abnormal = summary["total_beats"] - summary["beats"]["N"]
            assert abnormal <= case.get("non_normal", 0) + 1, name


def test_annotation_files_score_as_evaluation_does(command, real_data, tmp_path):
    records = ["119", "201", "207"]
    paths = [real_data / "mitdb" / name for name in records]
    command("annotate", *paths, "--out", tmp_path / "labels", "--no-report")
    scores = ecgtorch.score(real_data / "mitdb", tmp_path / "labels", test="ect", records=records)
    protocol = "protocol=all", f"protocol.test_records=[{','.join(records)}]"
    command(
        "evaluate",
        "model=pretrained",
        "detector=learned",
        *protocol,
        "views=false",
        f"output_dir={tmp_path / 'run'}",
    )
    metrics = json.loads((tmp_path / "run" / "metrics.json").read_text())
    gross = metrics["ec57"]["gross"] | {"episodes": metrics["episodes"]["gross"]}
    assert gross == scores.to_dict()["gross"]
    assert metrics["events"] == scores.to_dict()["events"]
