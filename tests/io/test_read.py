import json
import tracemalloc

import edfio
import h5py
import numpy as np
import pytest
import soundfile
import wfdb

from ecgtorch.io import find_recordings, read
from tests.io.writers import ishne_header


@pytest.fixture
def files(tmp_path):
    """The same samples in each format that is read lazily."""

    def saved(signal):
        counts = np.rint(1000 * signal).astype("<i2")
        counts.tofile(tmp_path / "a.dat")
        (tmp_path / "a.hea").write_text(f"a 1 250 {len(counts)}\na.dat 16 1000 16 0 0 0 0 II\n")
        edfio.Edf([edfio.EdfSignal(signal, 250, label="ECG")]).write(tmp_path / "a.edf")
        soundfile.write(tmp_path / "a.wav", counts, 250)
        np.save(tmp_path / "a.npy", counts)
        (tmp_path / "a.ecg").write_bytes(ishne_header(len(counts)) + counts.repeat(2).tobytes())
        with h5py.File(tmp_path / "a.h5", "w") as file:
            file["ecg"] = counts
        return [tmp_path / f"a.{suffix}" for suffix in ("hea", "edf", "wav", "npy", "ecg", "h5")]

    return saved


def test_long_files_are_not_loaded(files, ecg):
    for path in files(np.tile(ecg(), 1000)):
        read(path, fs=250)  # imports its reader
        tracemalloc.start()
        samples = read(path, fs=250).samples(1_500_000, 1_502_000)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert np.corrcoef(samples, ecg())[0, 1] > 0.999
        assert peak < path.with_suffix(".dat").stat().st_size / 4


@pytest.mark.parametrize("suffix", ["csv", "edf", "wav", "npy", "npz", "mat", "hea", "bin"])
def test_other_contents_are_refused_under_any_name(suffix, tmp_path, refusal):
    path = tmp_path / f"a.{suffix}"
    for data in (b"", np.random.default_rng(0).bytes(5000), b"%PDF-1.7\n1 0 obj\n"):
        path.write_bytes(data)
        assert any(word in refusal(path, fs=250) for word in ("empty", "not a", "truncated"))


def test_the_export_samples(shared, refusal):
    folder = shared / "samples" / "exports"
    for name, case in json.loads((folder / "expected.json").read_text("utf-8")).items():
        fs = float(case["args"][1]) if case["args"] else None
        if "refusal_names" in case:
            assert case["refusal_names"] in f"{name}: {refusal(folder / name, fs=fs)}"
            continue
        recording = read(folder / name, fs=fs)
        assert recording.fs == pytest.approx(case["sampling_rate"], rel=0.01), name
        slope, reach = np.abs(np.diff(recording.signal)), round(0.06 * recording.fs)
        beats = [round(time * recording.fs) for time, _ in case["beats"]]
        steepest = [slope[beat - reach : beat + reach].max() for beat in beats]
        assert min(steepest) > np.nanquantile(slope, 0.85), name


def test_the_wfdb_samples(shared):
    headers = find_recordings([shared / "samples" / "wfdb"])
    assert len(headers) == 7
    for header in headers:
        record = wfdb.rdrecord(str(header.with_suffix("")), smooth_frames=False)
        recording = read(header)
        index = record.sig_name.index(recording.lead)
        assert record.units[index] == "mV"
        assert recording.fs == pytest.approx(record.fs * record.samps_per_frame[index])
        np.testing.assert_allclose(recording.signal, record.e_p_signal[index], atol=1e-5)
