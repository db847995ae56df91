import numpy as np
import pytest
import torch
from torch.testing import assert_close

from ecgtorch.dsp.windows import quick_median
from ecgtorch.features.base import REACH
from ecgtorch.io import Recording
from ecgtorch.io.simulator import simulate
from ecgtorch.models.per_beat import windows as beats
from ecgtorch.models.per_beat.rhythm import Rhythm
from ecgtorch.models.per_beat.windows import Batch, Preprocessing
from ecgtorch.models.preprocessing import conditioning, patient

CONTEXT = Preprocessing(120, 44, 52, clean=True, with_patient=True)


def cut(preprocessing, simulation, **options):
    recording = Recording.from_array(simulation.signal, simulation.fs)
    positions = simulation.annotations.samples
    return Batch.join(list(preprocessing.beats(recording, positions, **options)))


def test_plain_windows_are_the_recordings_samples():
    simulation = simulate(0)
    windows = cut(Preprocessing(360, 108, 144), simulation).windows
    position = simulation.annotations.samples[5]
    np.testing.assert_array_equal(windows[5], simulation.signal[position - 108 : position + 144])


def test_context_holds_the_intervals_on_either_side():
    positions = np.array([0, 100, 150, 350, 450])
    rr, measured = Rhythm.of(positions, 100).around(torch.tensor([2]))
    assert rr[0, REACH - 2 : REACH + 2].tolist() == [1, 0.5, 2, 1]
    assert measured.sum() == 4


def test_an_interval_across_a_gap_is_replaced_by_a_typical_one():
    positions = np.array([0, 100, 200, 1200, 1300])
    rr, measured = Rhythm.of(positions, 100, np.array([[250, 1150]])).around(torch.tensor([3]))
    assert rr[0, REACH - 1] == 1
    assert not measured[0, REACH - 1]


@pytest.mark.parametrize("preprocessing", [CONTEXT, Preprocessing(360, 80, 80, band=(1, 100))])
def test_chunks_leave_no_trace(preprocessing, monkeypatch):
    simulation = simulate(1, 1200, 257)
    simulation.signal[40_000:46_000] = np.nan
    whole = cut(preprocessing, simulation)
    monkeypatch.setattr(conditioning, "CHUNK_SAMPLES", 10_007)
    monkeypatch.setattr(beats, "CHUNK_BEATS", 2 * patient.GRID)
    chunked = cut(preprocessing, simulation)
    outside = np.abs(simulation.annotations.samples - 43_000) > 12_000
    assert_close(chunked.take(outside), whole.take(outside), atol=2e-3, rtol=0)
    assert_close(chunked.windows, whole.windows, atol=2e-3, rtol=0)


def test_chosen_beats_see_the_same_context_as_all():
    simulation, chosen = simulate(2, 200), np.array([0, 7, 100, 150])
    assert_close(cut(CONTEXT, simulation, chosen=chosen), cut(CONTEXT, simulation).take(chosen))


def test_the_template_is_the_usual_beat_even_among_frequent_ectopy():
    simulation = simulate(3, 300, ectopy=4)
    symbols = simulation.annotations.symbols
    own_likeness = cut(CONTEXT, simulation).context.likeness[:, REACH - 1, 0].numpy()
    assert (symbols == "V").mean() > 0.15
    assert np.median(own_likeness[symbols == "N"]) > 0.85
    assert np.median(own_likeness[symbols == "V"]) < 0.5


@pytest.mark.parametrize("rows", [1, 3, 15, 17])
def test_the_quick_median_is_the_median(rows):
    stack = torch.randn(rows, 5, 7, generator=torch.Generator().manual_seed(rows))
    np.testing.assert_array_equal(quick_median(stack), np.median(stack, 0))
