"""Limits hold before the memory is spent."""

import gzip
import tracemalloc

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from ecgtorch.io import limits
from tests.io import writers as w


@pytest.fixture
def cheap_refusal(refusal):
    def cause(path, **options):
        refusal(path, **options)  # imports its reader
        tracemalloc.start()
        try:
            return refusal(path, **options)
        finally:
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            assert peak < 50e6

    return cause


@pytest.mark.parametrize(
    ("above", "fs", "limit"),
    [("ecg", 50, "30 days"), ("# fs=50", None, "30 days"), ("ecg", 1000, "rows")],
)
def test_a_small_gzip_of_very_many_rows(above, fs, limit, tmp_path, refusal):
    million = gzip.compress(b"1\n2\n" * 500_000)
    path = w.saved(tmp_path / "a.csv.gz", gzip.compress(f"{above}\n".encode()) + million * 300)
    assert limit in refusal(path, fs=fs)


def test_a_document_is_measured_before_it_is_kept(tmp_path, cheap_refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_DOCUMENT_BYTES", 10**8)
    path = w.saved(tmp_path / "a.json.gz", gzip.compress(b"0," * 10**6) * 60)
    assert "the limit is 100 MB" in cheap_refusal(path)


@pytest.mark.parametrize("writer", [w.npz, w.workbook, w.parquet, w.dicom, w.biopac_acq, w.muse])
def test_whatever_is_read_whole_has_a_limit(writer, ecg, tmp_path, refusal, monkeypatch):
    path = writer(tmp_path, ecg(), -ecg())
    for name in ("MAX_ARRAY_BYTES", "MAX_DOCUMENT_BYTES", "MAX_TEXT_BYTES"):
        monkeypatch.setattr(limits, name, 5000)
    assert "too large" in refusal(path)


def test_compressed_matlab_counts_as_unpacked(tmp_path, refusal, monkeypatch):
    savemat(tmp_path / "a.mat", {"in": {"ecg": np.zeros(10**6)}}, do_compression=True)
    monkeypatch.setattr(limits, "MAX_ARRAY_BYTES", 10**6)
    assert "too large" in refusal(tmp_path / "a.mat")


def test_hdf5_is_judged_by_its_shape(tmp_path, cheap_refusal):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["fs"] = 250
        for name in ("ecg", "time"):
            file.create_dataset(name, (250 * 86_400 * 48,), "f8", chunks=(1000,))
    assert "48 days" in cheap_refusal(tmp_path / "a.h5")
