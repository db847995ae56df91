import numpy as np
import pytest
import torch

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io import read
from ecgtorch.io.annotations import BEAT_SYMBOLS, read_annotations
from ecgtorch.io.simulator import simulate
from ecgtorch.models.detectors.engin import detect


def share_matched(some, others, tolerance):
    return np.mean(abs(np.subtract.outer(np.asarray(some), np.asarray(others))).min(1) <= tolerance)


@pytest.mark.parametrize("fs", [100, 128, 360, 2000])
def test_finds_simulated_beats_at_any_rate(fs):
    record = simulate(2, fs=fs, ectopy=0)
    found = detect(torch.from_numpy(record.signal), fs)
    assert found.dtype == torch.int64
    assert len(found) == len(record.annotations.samples)
    assert share_matched(record.annotations.samples, found, 0.015 * fs) == 1


def test_unit_and_polarity_do_not_matter():
    signal = torch.from_numpy(simulate(3).signal)
    assert torch.equal(detect(signal, 360), detect(signal * -1024, 360))


@pytest.mark.parametrize("filler", [np.nan, 0.0])
def test_no_beats_in_a_gap(filler):
    record = simulate(2, duration=60, ectopy=0)
    beats, signal = record.annotations.samples, torch.from_numpy(record.signal)
    start, stop = beats[10] + 180, beats[40] + 180
    signal[start:stop] = signal[start] + filler
    found = detect(signal, 360)
    assert not ((found > start) & (found < stop - 36)).any()
    assert share_matched(np.r_[beats[:11], beats[41:]], found, 5) == 1


@pytest.mark.parametrize("signal", [[], [1.0], [0.3] * 3600, [np.nan] * 3600])
def test_nothing_to_find(signal):
    assert detect(torch.tensor(signal), 360).tolist() == []


def test_bad_input():
    with pytest.raises(EcgtorchError, match=r"one lead, not shape \(2, 100\)"):
        detect(torch.zeros(2, 100), 360)
    with pytest.raises(EcgtorchError, match="20 Hz is too slow"):
        detect(torch.zeros(100), 20)


@pytest.mark.parametrize("record", ["100", "102", "106", "118"])
def test_the_papers_records(shared, record):
    path = shared / "data" / "mitdb" / record
    marks = read_annotations(path.with_suffix(".atr"))
    beats = marks.samples[np.isin(marks.symbols, BEAT_SYMBOLS)]
    found = detect(torch.tensor(read(path.with_suffix(".hea")).signal), 360)
    assert share_matched(beats, found, 54) > 0.98
    assert share_matched(found, beats, 54) > 0.98
