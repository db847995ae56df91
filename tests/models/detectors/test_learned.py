import numpy as np
import pytest
from scipy import ndimage

import ecgtorch
from ecgtorch.core import spans
from ecgtorch.io import Recording
from ecgtorch.io.simulator import simulate
from ecgtorch.models.preprocessing import conditioning


@pytest.fixture(scope="module", params=["pretrained", "pretrained-0.1"])
def detect(request):
    detector = ecgtorch.load(request.param).detector
    return lambda signal, fs: detector(Recording.from_array(signal, fs))


@pytest.mark.parametrize("fs", [100, 130, 360, 512.508, 2000])
def test_every_beat_is_found_and_placed_on_its_peak(detect, fs):
    patient = simulate(4, 60, fs)
    positions, unreadable = detect(patient.signal, fs)
    assert (len(positions), len(unreadable)) == (len(patient.annotations), 0)
    error = np.abs(positions - patient.annotations.samples)[patient.annotations.symbols == "N"]
    assert error.max() <= max(0.006 * fs, 1)


@pytest.mark.parametrize("fault", ["missing", "flat", "rail", "noise"])
def test_an_unreadable_span_is_marked_and_has_no_beats(detect, fault):
    patient, span = simulate(5, 60), slice(20 * 360, 35 * 360)
    noise = np.random.default_rng(0).normal(0, 0.5, 15 * 360)
    patient.signal[span] = {"missing": np.nan, "flat": 0, "rail": 20, "noise": noise}[fault]
    positions, unreadable = detect(patient.signal, 360)
    np.testing.assert_allclose(unreadable / 360, [[20, 35]], atol=1.2)
    assert not spans.covers(np.array([[span.start, span.stop]]), positions).any()
    clear = np.abs(patient.annotations.samples / 360 - 27.5) > 9
    assert np.abs(positions - patient.annotations.samples[clear, None]).min(1).max() < 20


def test_a_pause_is_readable(detect):
    patient = simulate(6, 60, ectopy=0)
    cut = patient.annotations.samples[30] + 180
    quiet = patient.signal[cut] + np.random.default_rng(0).normal(0, 0.01, 4 * 360)
    positions, unreadable = detect(np.insert(patient.signal, cut, quiet), 360)
    assert (len(positions), len(unreadable)) == (len(patient.annotations), 0)


def test_chunks_leave_no_trace(detect, monkeypatch):
    patient = simulate(7, 600, 257)
    patient.signal[30_000:45_000] = np.nan
    patient.signal[70_000:81_000] = 3
    whole = detect(patient.signal, 257)
    for size in (5000, 20_011):
        monkeypatch.setattr(conditioning, "CHUNK_SAMPLES", size)
        np.testing.assert_equal(tuple(detect(patient.signal, 257)), tuple(whole))


@pytest.mark.parametrize("seed", range(10))
def test_merged_spans_cover_what_their_parts_did(seed):
    rng = np.random.default_rng(seed)
    parts = np.cumsum([rng.integers(100, size=6), rng.integers(1, 20, size=6)], 0).T
    covered = np.zeros(120, bool)
    for start, stop in parts:
        covered[start:stop] = True
    np.testing.assert_array_equal(spans.merge(parts), spans.runs(covered))
    np.testing.assert_array_equal(spans.covers(spans.merge(parts), np.arange(120)), covered)


@pytest.mark.parametrize("seed", range(10))
def test_spans_outside_others_and_grown_ones_match_their_masks(seed):
    values, other = np.random.default_rng(seed).random((2, 60))
    mask = values > 0.3
    np.testing.assert_array_equal(
        spans.outside(spans.runs(mask), spans.runs(other > 0.6)), spans.runs(mask & (other <= 0.6))
    )
    grown = ndimage.binary_propagation(values > 0.85, mask=mask)
    np.testing.assert_array_equal(spans.grown(values, 0.85, 0.3), spans.runs(grown))
