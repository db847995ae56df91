import numpy as np
import pytest
import wfdb

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io.annotations import BEAT_SYMBOLS, Annotations, read_annotations, write_annotations

SYMBOLS = [*BEAT_SYMBOLS, *"~|+![]xpt()"]


def random_marks(seed, fs=360.0):
    rng = np.random.default_rng(seed)
    count = rng.integers(1, 60)
    return Annotations(
        np.cumsum(rng.choice([0, 1, 300, 1023, 1024, 65536, 10**7], count)),
        rng.choice(SYMBOLS, count),
        rng.choice([0, 0, 0, 1, 48, 127], count),
        rng.choice(["", "", "", "(N", "(AFIB", "x" * 255], count).tolist(),
        fs,
    )


def columns(marks):
    return marks.samples.tolist(), marks.symbols.tolist(), marks.subtypes.tolist(), [*marks.notes]


def columns_by_wfdb(path):
    marks = wfdb.rdann(str(path.with_suffix("")), path.suffix[1:])
    notes = [note.replace("\0", "") for note in marks.aux_note]
    return marks.sample.tolist(), marks.symbol, marks.subtype.tolist(), notes


@pytest.mark.parametrize("seed", range(10))
def test_written_marks_read_back_here_and_in_wfdb(tmp_path, monkeypatch, seed):
    monkeypatch.setattr("ecgtorch.io.annotations._MARKS_AT_ONCE", 16)
    marks, path = random_marks(seed), tmp_path / "a.ect"
    write_annotations(path, marks)
    assert columns(read_annotations(path)) == columns_by_wfdb(path) == columns(marks)


@pytest.mark.parametrize("seed", range(5))
def test_reads_what_wfdb_writes(tmp_path, seed):
    marks = random_marks(seed)
    extra = np.arange(len(marks)) % 3
    fields = {"subtype": marks.subtypes, "aux_note": [*marks.notes], "chan": extra, "num": extra}
    wfdb.wrann("a", "atr", marks.samples, [*marks.symbols], **fields, fs=250, write_dir=tmp_path)
    read = read_annotations(tmp_path / "a.atr")
    assert (columns(read), read.fs) == (columns(marks), 250)


@pytest.mark.parametrize("record", ["102", "203", "207"])
def test_reads_real_records_as_wfdb_does(shared, record):
    path = shared / "data" / "mitdb" / f"{record}.atr"
    assert columns(read_annotations(path)) == columns_by_wfdb(path)


@pytest.mark.parametrize("fs", [None, 128, 130.0417, 1000 / 3, np.float64(20_000)])
@pytest.mark.parametrize("samples", [[], [0], [5, 30 * 86400 * 20_000]])
def test_any_rate_any_gap_any_name(tmp_path, fs, samples):
    marks = Annotations(samples, ["N"] * len(samples), [-1] * len(samples), fs=fs)
    path = tmp_path / "my é.cg 1.ect"
    write_annotations(path, marks)
    assert columns(read_annotations(path)) == columns_by_wfdb(path) == columns(marks)
    assert read_annotations(path).fs == wfdb.rdann(str(path.with_suffix("")), "ect").fs == fs


def test_beats_drops_other_marks():
    marks = Annotations([1, 2, 3, 4], [*"+N~V"], [0, 1, 2, 3], ["(N", "", "", "x"], fs=100)
    assert columns(marks.beats()) == ([2, 4], ["N", "V"], [1, 3], ["", "x"])
    assert marks.beats().fs == 100


def test_a_file_cut_anywhere_is_refused(tmp_path):
    path = tmp_path / "cut.atr"
    write_annotations(path, Annotations([9, 65545, 65600], [*"N+V"], [0, 1, 0], ["", "(B", ""], 1))
    whole = path.read_bytes()
    for size in range(len(whole)):
        path.write_bytes(whole[:size])
        with pytest.raises(EcgtorchError, match=r"cut\.atr: .*(truncated|empty)"):
            read_annotations(path)


def test_random_bytes_are_refused(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "noise.atr"
    for _ in range(50):
        path.write_bytes(rng.bytes(600) + b"\0\0")
        with pytest.raises(EcgtorchError, match=r"noise\.atr"):
            read_annotations(path)


def test_a_missing_file_or_a_folder_is_named(tmp_path):
    with pytest.raises(EcgtorchError, match=r"gone\.atr: no such"):
        read_annotations(tmp_path / "gone.atr")
    with pytest.raises(EcgtorchError, match="cannot be read"):
        read_annotations(tmp_path)


@pytest.mark.parametrize(
    ("marks", "cause"),
    [
        (Annotations([5, 2], [*"NN"]), "time order"),
        (Annotations([-1], ["N"]), "time order"),
        (Annotations([1], ["Z"]), "'Z'"),
        (Annotations([1], ["+"], notes=["x" * 256]), "255"),
        (Annotations([1], ["+"], notes=["心"]), "Latin-1"),
    ],
)
def test_marks_that_the_format_cannot_hold_write_nothing(tmp_path, marks, cause):
    with pytest.raises(EcgtorchError, match=cause):
        write_annotations(tmp_path / "a.atr", marks)
    assert not list(tmp_path.iterdir())


def test_columns_must_agree():
    with pytest.raises(EcgtorchError, match="as long"):
        Annotations([1, 2], ["N"])
