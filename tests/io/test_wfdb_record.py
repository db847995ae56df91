import numpy as np
import pytest
import wfdb

from ecgtorch.io import read


def save(folder, name, signals, names, fmt="16", fs=250):
    count = len(names)
    wfdb.wrsamp(
        name,
        fs,
        ["mV"] * count,
        names,
        np.column_stack(signals),
        fmt=[fmt] * count,
        adc_gain=[40.0] * count,
        baseline=[3] * count,
        comments=["Erika Muster"],
        write_dir=str(folder),
    )
    return folder / f"{name}.hea"


@pytest.mark.parametrize("fmt", ["16", "24", "32", "80", "212", "516"])
def test_any_stretch_equals_the_wfdb_package(fmt, ecg, tmp_path):
    signals = [ecg(seed=seed)[:1999].clip(-3, 3) for seed in range(3)]
    signals[1][100:150] = np.nan
    path = save(tmp_path, "r", signals, ["I", "II", "V1"], fmt)
    expected = wfdb.rdrecord(str(tmp_path / "r")).p_signal
    rng = np.random.default_rng(0)
    for lead in range(3):
        recording = read(path, lead=lead)
        for start, stop in [(0, 1999), *np.sort(rng.integers(0, 2000, (5, 2))).tolist()]:
            np.testing.assert_allclose(
                recording.samples(start, stop), expected[start:stop, lead], 1e-6
            )


@pytest.mark.parametrize(
    "layout", ["8", "61", "160", "310", "311", "16x3", "212x3", "16:5", "16+24"]
)
def test_layouts_that_the_wfdb_package_only_reads(layout, tmp_path):
    data = np.random.default_rng(0).integers(0, 256, 20_000, np.uint8)
    data.tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text(f"r 1 250 1200\nr.dat {layout} 100 12 7 0 0 0 II\n")
    expected = wfdb.rdrecord(str(tmp_path / "r"), smooth_frames=False).e_p_signal[0]
    recording = read(tmp_path / "r")
    assert recording.fs == 250 * len(expected) / 1200
    np.testing.assert_allclose(recording.samples(301, 10_000), expected[301:], 1e-6)


def test_any_of_its_files_names_a_record(ecg, tmp_path):
    path = save(tmp_path, "r", [ecg(seed=1), ecg()], ["V5", "MLII"])
    assert [read(tmp_path / name).lead for name in ("r", "r.hea", "r.dat")] == ["MLII"] * 3
    (tmp_path / "r.dat").rename(tmp_path / "other.dat")
    path.write_text(path.read_text().replace("r.dat", "other.dat"))
    assert read(tmp_path / "other.dat").name == "r"
    assert "Muster" not in repr(read(path))


def test_segments_with_gaps_and_a_variable_layout(ecg, tmp_path):
    first, last = (np.rint(40 * ecg(seed=seed)) / 40 for seed in (0, 1))
    save(tmp_path, "a", [-first, first], ["V", "II"])
    save(tmp_path, "b", [first], ["V"])
    save(tmp_path, "c", [last], ["II"], "212")
    (tmp_path / "layout.hea").write_text(
        "layout 2 250 0\n~ 0 40 12 0 0 0 0 II\n~ 0 40 12 0 0 0 0 V\n"
    )
    (tmp_path / "m.hea").write_text("m/5 2 250 6500\nlayout 0\na 2000\n~ 500\nb 2000\nc 2000\n")
    expected = np.r_[first, np.full(2500, np.nan), last]
    recording = read(tmp_path / "m")
    for start, stop in ((0, 6500), (1990, 2010), (2100, 2200), (4400, 4600), (5000, 5100)):
        np.testing.assert_allclose(recording.samples(start, stop), expected[start:stop], atol=1e-6)


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("", "empty"),
        ("hello world", "not a valid WFDB header"),
        ("r 2 250 2000\nr.dat 16", "truncated"),
        ("r 1 250 2001\nr.dat 16", "r.dat is truncated"),
        ("r 1 250 2000\ngone.dat 16", "gone.dat is missing"),
        ("r 1 250 2000\nr.dat 17", "format 17"),
        ("r 1 250 2000\nr.dat 516", "r.dat is truncated or damaged"),
        ("r 1\nr.dat 16", "--fs"),
        ("r 513 250 2000", "512"),
        ("r 1 20001 200000\nr.dat 16", "20 kHz"),
        ("r 1 250 700000000\nr.dat 16", "30 days"),
        ("r/1 1 250 2000\ngone 2000", "gone.hea is missing"),
        ("r/1 1 250 2000\nr 2000", "segments of its own"),
    ],
)
def test_refusals(header, cause, tmp_path, refusal):
    (tmp_path / "r.dat").write_bytes(bytes(4000))
    (tmp_path / "r.hea").write_text(header)
    assert cause in refusal(tmp_path / "r.hea")


def test_a_signal_file_without_its_header(tmp_path, refusal):
    np.arange(4000, dtype="<i2").tofile(tmp_path / "r.dat")
    assert "r.hea is missing" in refusal(tmp_path / "r.dat")
