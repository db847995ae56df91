import json

import pytest

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io.annotations import Annotations, write_annotations
from ecgtorch.scoring.folders import Scores, score


@pytest.fixture
def folder(tmp_path):
    """Records a and b: 10 s at 100 Hz, with one of three beats called wrongly."""
    for name in "ab":
        (tmp_path / f"{name}.hea").write_text(f"# comment\n{name} 1 100/50 1000\n")
        write_annotations(tmp_path / f"{name}.atr", Annotations([100, 200, 300], [*"NVV"]))
        write_annotations(tmp_path / f"{name}.tst", Annotations([100, 200, 300], [*"NVN"]))
    return tmp_path


def run(folder, **options):
    return score(folder, folder, **{"test": "tst", "learning_period": 0, **options})


def test_equals_bxb_on_mit_bih(shared):
    expected = json.loads((shared / "ec57" / "expected.json").read_text())
    records = score(shared / "data" / "mitdb", shared / "ec57", test="tst").to_dict()["records"]
    for record in records.values():
        del record["fractions"]
    assert records == expected


def test_json_and_table(folder):
    scores = Scores(run(folder).matrices)
    result = json.loads(json.dumps(scores.to_dict()))
    assert result["records"]["a"]["veb_sensitivity"] == [1, 2]
    assert result["gross"]["veb_sensitivity"] == [2, 4]
    assert result["average"]["fractions"]["sveb_ppv"] is None
    lines = [" ".join(line.split()) for line in str(scores).splitlines()]
    assert "Gross 100.00 100.00 100.00 - - - 50.00 100.00 66.67" in lines
    assert "V 2 0 2 0 0 0 0" in lines


def test_a_missing_test_file_is_named_unless_left_out(folder):
    (folder / "b.tst").unlink()
    with pytest.raises(EcgtorchError, match=r"b\.tst: no such test .*--records"):
        run(folder)
    assert list(run(folder, records=["a"]).matrices) == ["a"]


def test_no_beats_is_all_misses(folder):
    write_annotations(folder / "a.tst", Annotations([], []))
    (folder / "b.tst").write_bytes(b"")
    assert run(folder).to_dict()["gross"]["qrs_sensitivity"] == [0, 6]


def test_a_test_file_at_another_rate_is_converted(folder):
    write_annotations(folder / "a.tst", Annotations([1000, 2000, 3000], [*"NVV"], fs=1000))
    assert run(folder).matrices["a"].trace() == 3


def test_a_stray_reference_file_is_not_a_record(folder):
    write_annotations(folder / "a-0.atr", Annotations([100], ["N"]))
    assert list(run(folder).matrices) == ["a", "b"]


def test_the_rate_is_never_guessed(folder):
    (folder / "a.hea").write_text("a 1\n")
    with pytest.raises(EcgtorchError, match=r"a\.atr: the sampling rate"):
        run(folder)
    (folder / "a.hea").unlink()
    write_annotations(folder / "a.atr", Annotations([100, 200, 300], [*"NVN"], fs=100))
    assert run(folder).matrices["a"].trace() == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"learning_period": 300}, r"a\.atr: the record lasts 10 s.*--learning-period"),
        ({"window": -1}, "--window"),
        ({"reference": "qrs"}, r"no \.qrs files"),
        ({"records": ["c"]}, r"c\.atr: no such reference"),
        ({"records": []}, "--records"),
    ],
)
def test_bad_options(folder, options, message):
    with pytest.raises(EcgtorchError, match=message):
        run(folder, **options)


@pytest.mark.parametrize(
    ("name", "content"),
    [("a.hea", ""), ("a.hea", "a 1 fast"), ("a.hea", "a 1 0 9"), ("a.atr", ""), ("b.tst", "text")],
)
def test_a_damaged_file_is_named(folder, name, content):
    (folder / name).write_text(content)
    with pytest.raises(EcgtorchError, match=name):
        run(folder)


def test_a_missing_folder_is_named(folder):
    with pytest.raises(EcgtorchError, match="gone: no such folder"):
        score(folder, folder / "gone", test="tst")


def write_rhythms(path, *notes, beats=()):
    marks = sorted([(at, "+", note) for at, note in notes] + [(at, "N", "") for at in beats])
    samples, symbols, texts = zip(*marks, strict=True)
    write_annotations(path, Annotations(samples, symbols, notes=texts))


def test_episodes_are_scored_where_both_files_have_rhythm_notes(folder):
    for name in "ab":
        write_rhythms(folder / f"{name}.atr", (0, "(N"), (600, "(AFIB"), beats=[100, 200, 300])
    assert "episodes" not in run(folder).to_dict()["gross"]
    assert "not scored for any record" in str(run(folder))

    write_rhythms(folder / "a.tst", (0, "(N"), (400, "(AFIB"), (900, "(N"), beats=[100])
    scores = run(folder)
    gross = json.loads(json.dumps(scores.to_dict()))["gross"]
    assert (gross["episodes"]["AF"]["sensitivity"], gross["episodes"]["AF"]["ppv"]) == (0.75, 0.6)
    assert gross["qrs_sensitivity"] == [4, 6]
    assert "Gross 4.0 75.00 60.00 66.67 0.0 - - -" in " ".join(str(scores).split())
    assert "not scored for b" in str(scores)

    write_rhythms(folder / "b.tst", (0, "(N"))
    assert run(folder).gross_episodes["AF"].figures["sensitivity"] == 3 / 8


def test_a_reference_of_rhythms_alone_gives_no_beat_figures(folder):
    write_rhythms(folder / "a.atr", (18, "(VFL\0"), (518, "(NOISE\0"))
    write_rhythms(folder / "a.tst", (0, "(N"), (268, "(VT"), beats=[100])
    scores = run(folder, records=["a"], learning_period=300)
    assert set(scores.gross.values()) == {None} and "QRS" not in str(scores)
    assert scores.episodes["a"]["VT/VF"] == (2.5, 5, 2.5)
    assert run(folder).gross["qrs_ppv"] == 1


@pytest.mark.parametrize(
    ("file", "extension", "text"),
    [
        ("a.labels.csv", "labels.csv", "time_s,label\n1.0,N\n2.0,V\n3.0,V\n"),
        ("a.labels.csv", "labels.csv", "sample,label\n100,N\n200,V\n300,V\n"),
        ("aannotations.txt", "txt", "0:01.0 100 N 0 0 0\n0:02.0 200 V 0 0 0\n0:03.0 300 V 0 0 0"),
    ],
)
@pytest.mark.parametrize("has_header", [True, False])
def test_text_scores_as_wfdb_annotations_do(folder, file, extension, text, has_header):
    expected = run(folder).matrices["a"].tolist()
    (folder / file).write_text(text)
    if not has_header:
        (folder / "a.hea").unlink()
        write_annotations(folder / "a.tst", Annotations([100, 200, 300], [*"NVN"], fs=100))
    assert run(folder, reference=extension).matrices["a"].tolist() == expected


def test_times_are_not_compared_with_samples_of_no_known_rate(tmp_path):
    (tmp_path / "a.labels.csv").write_text("time_s,label\n1.0,N\n2.0,V\n")
    (tmp_path / "a.tst").write_text("100\n200\n")
    with pytest.raises(EcgtorchError, match="the sampling rate"):
        run(tmp_path, reference="labels.csv")
