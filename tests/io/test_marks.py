import numpy as np
import pytest

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io import Recording
from ecgtorch.io.annotations import annotation_file, read_annotations

SAMPLES = np.cumsum(np.random.default_rng(0).integers(200, 400, 90))
LABELS = list("NNVNSNFNQ" * 10)

# The heading, and the row for a beat at sample s and time t with the label y.
LAYOUTS = {
    "times": (["time_s,label"], lambda s, t, y: f"{t:.4f},{y}"),
    "samples": (["label,sample"], lambda s, t, y: f"{y},{s}"),
    "milliseconds": (["Time (ms)\tType"], lambda s, t, y: f"{1000 * t:.1f}\t{y}"),
    "beats.csv": (["sample,time_s,label,confidence"], lambda s, t, y: f"{s},{t:.6f},{y},0.9"),
    "added by hand": (["sample,time_s,label"], lambda s, t, y: f"{s if s % 3 else ''},{t},{y}"),
    "spreadsheet": (
        ["Walk;;", "", "sample;time_s;label"],
        lambda s, t, y: f'{s};{t:.2f};"{y}"'.replace(".", ","),
    ),
    "own heading": (["time_s,Befund"], lambda s, t, y: f"{t},{y}"),
    "pandas": ([",sample,symbol"], lambda s, t, y: f"7,{s},{y}"),
    "rdann": (
        ["      Time   Sample #  Type  Sub Chan  Num\tAux", "0:00.000 0 + 0 0 0\t(N"],
        lambda s, t, y: f"{t // 60:5.0f}:{t % 60:06.3f} {s:8} {y:>5}    0    0    0",
    ),
    "rdann by the clock": (
        [],
        lambda s, t, y: f"[12:{t // 60:02.0f}:{t % 60:06.3f} 01/02/2020] {s} {y} 0 0 0",
    ),
    "no heading": ([], lambda s, t, y: f"{s} {y}"),
    "bare samples": ([], lambda s, t, y: f"{s:.18e}"),
    "bare times": (["# detected"], lambda s, t, y: f"{t:.4f}"),
    "bare peaks": (["rpeaks"], lambda s, t, y: f"{s}"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("fs", "encoding"), [(360, "utf-8-sig"), (512.508, "utf-16")])
def test_positions_and_labels(layout, fs, encoding, write):
    above, row = LAYOUTS[layout]
    rows = [row(s, s / fs, y) for s, y in zip(SAMPLES, LABELS, strict=True)]
    beats = read_annotations(write([*above, *rows], encoding=encoding, newline="\r\n")).beats()
    recording = Recording.from_array(np.zeros(40_000), fs)
    np.testing.assert_array_equal(beats.positions_on(recording), SAMPLES)
    assert list(beats.symbols) == (["N"] * 90 if layout.startswith("bare") else LABELS)


def test_rows_are_sorted_and_keep_their_notes(write):
    marks = read_annotations(write(["sample,label,note", "900,V,", "5,+,(AFIB"]))
    assert (list(marks.samples), marks.notes) == ([5, 900], ("(AFIB", ""))
    assert len(read_annotations(write(["sample,time_s,label,confidence"]))) == 0
    assert list(read_annotations(write(["[100, 400, 700]"])).samples) == [100, 400, 700]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["time_s,label", "1.0,N", "2.0,Z"], "line 3: the label"),
        (["time_s,label", "1.0,N", "soon,N"], "line 3: the time"),
        (["time_s,label", "1700000000,N"], "line 2: the time"),
        (["sample,label", "-4,N"], "line 2: the sample"),
        (["sample,label", "4,N", ",N"], "line 3: it gives no position"),
        (["sample,time_s", "100,1.0", "200,2.0", "300,3.5", "400,4.0"], "line 4: .*disagree"),
        (["a,b,c", "1,2,3", "4,5,6"], "time_s or sample"),
        (["208.5", "530.25"], "ambiguous"),
        (["0:00.578 208 N 0 0 0", "0:01.472 53"], "line 2: is cut short"),
    ],
)
def test_refusals(lines, cause, write):
    with pytest.raises(EcgtorchError, match=rf"ecg\.csv: .*{cause}"):
        read_annotations(write(lines))


@pytest.mark.parametrize(
    ("recording", "extension", "file"),
    [
        ("100.hea", "atr", "100.atr"),
        ("walk.csv.gz", ".labels.csv", "walk.labels.csv"),
        ("900.csv", "annotations.txt", "900annotations.txt"),
        ("900.txt", "txt", "900annotations.txt"),
    ],
)
def test_the_annotation_file_of_a_recording(recording, extension, file, write):
    expected = write([], file)
    assert annotation_file(write([], recording), extension) == expected


def test_garbling_gives_marks_or_one_line(write):
    rng = np.random.default_rng(0)
    for above, row in LAYOUTS.values():
        path = write([*above, *(row(s, s / 360, "N") for s in SAMPLES[:9])])
        sound = np.fromfile(path, np.uint8)
        for _ in range(40):
            data = sound[: rng.integers(1, 2 * len(sound))].copy()
            data[rng.integers(0, len(data), 3)] = rng.choice(list(b'\n,;"-.e90: \xff'), 3)
            data.tofile(path)
            try:
                assert (read_annotations(path).samples >= 0).all()
            except EcgtorchError as error:
                assert "\n" not in str(error)
