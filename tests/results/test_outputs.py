import csv
import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import wfdb

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.findings.beats import LabelledBeats
from ecgtorch.io.recording import Recording
from ecgtorch.results import outputs
from ecgtorch.results.origin import Origin
from ecgtorch.results.stored import Stored

FS = 130.5
FILES = {"a b.beats.csv", "a b.summary.json", "a b.ect", "a b.report.html"}


def beats_of(labels, spans=()):
    samples = 100 * np.arange(1, len(labels) + 1)
    spans = np.array(spans, np.int64).reshape(-1, 2)
    confidence = np.full(len(labels), 0.75, np.float32)
    return LabelledBeats(samples, np.array([*labels], "U1"), confidence, spans, FS, 1000, "II")


def write(folder, beats, stem="a b", name="a b", report=True):
    recording = Recording.from_array(np.sin(np.arange(1000)), FS, name=name)
    extensions = (*outputs.ESSENTIAL, outputs.REPORT) if report else outputs.ESSENTIAL
    return Stored(folder, stem).write(recording, beats, Origin(), extensions=extensions)


def names(folder):
    return {path.name for path in folder.iterdir()}


def rows(folder):
    with (folder / "a b.beats.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("labels", ["NSVFQ", ""])
def test_the_files_agree(tmp_path, monkeypatch, labels):
    monkeypatch.setattr(outputs, "_ROWS_AT_ONCE", 2)
    folder, beats = tmp_path / "new" / "folder", beats_of(labels)
    summary = write(folder, beats)
    assert names(folder) == FILES
    assert json.loads((folder / "a b.summary.json").read_text()) == summary

    header, *table = rows(folder)
    assert header == ["sample", "time_s", "label", "confidence"]
    assert [(int(s), float(t), label, float(c)) for s, t, label, c in table] == [
        (sample, pytest.approx(sample / FS, abs=1e-6), label, 0.75)
        for sample, label in zip(beats.samples, labels, strict=True)
    ]
    marks = wfdb.rdann(str(folder / "a b"), "ect")
    assert ([*marks.sample], "".join(marks.symbol), marks.fs) == ([*beats.samples], labels, FS)


def test_unreadable_spans_are_marked(tmp_path):
    write(tmp_path, beats_of("NVN", [(0, 50), (220, 300)]), report=False)
    assert names(tmp_path) == FILES - {"a b.report.html"}
    marks = wfdb.rdann(str(tmp_path / "a b"), "ect")
    assert "".join(marks.symbol) == "~~NV~~N"
    assert [*marks.sample] == [0, 50, 100, 200, 220, 300, 300]
    assert [*marks.subtype] == [-1, 0, 0, 0, -1, 0, 0]


def test_model_labels_stay_text(tmp_path):
    own = np.array(["left, é", 'a "b"\nc', "=1+1", " @x", "-2"])
    write(tmp_path, replace(beats_of("NNNNN"), model_labels=own))
    expected = ["model_label", "left, é", 'a "b"\nc', "'=1+1", "' @x", "'-2"]
    assert [row[4] for row in rows(tmp_path)] == expected


def test_a_name_that_is_not_utf8_is_no_obstacle(tmp_path):
    write(tmp_path, beats_of("N"), name="caf\udce9")
    assert "<h1>caf?</h1>" in (tmp_path / "a b.report.html").read_text(encoding="utf-8")


def test_an_interruption_leaves_earlier_outputs_as_they_were(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    write(tmp_path, beats_of("NN"))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr(outputs, "encode_annotations", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path, beats_of("VVV"))
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_one_name_that_cannot_be_taken_stops_them_all(tmp_path):
    (tmp_path / "a b.summary.json").mkdir()
    with pytest.raises(EcgtorchError, match=r"summary\.json: cannot be written"):
        write(tmp_path, beats_of("N"))
    with pytest.raises(EcgtorchError, match=r"summary\.json: cannot be written"):
        write(tmp_path, beats_of("N"), stem="x" * 243)
    assert names(tmp_path) == {"a b.summary.json"}


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize("held", sorted(FILES))
def test_a_file_that_is_held_open_leaves_all_as_they_were(tmp_path, monkeypatch, held, has_links):
    write(tmp_path, beats_of("NN"))
    before, rename = {path: path.read_bytes() for path in tmp_path.iterdir()}, Path.replace

    def refuse(*_):
        raise PermissionError(13, "held open")

    def as_on_windows(source, target):
        return refuse() if held in (source.name, target.name) else rename(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    monkeypatch.setattr(os, "link", os.link if has_links else refuse)
    with pytest.raises(EcgtorchError, match=f"{held}: cannot be written"):
        write(tmp_path, beats_of("VVV"))
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
