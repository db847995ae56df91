import numpy as np
import pytest
import torch
from scipy.signal import butter, sosfiltfilt

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.dsp.butterworth import bandpass


@pytest.mark.parametrize("order", [1, 2, 5])
@pytest.mark.parametrize(
    ("fs", "low", "high"), [(360, 1, 100), (1000, 5, 15), (128, 1, 100), (200, 0.5, 100)]
)
def test_equals_scipy_away_from_the_edges(fs, low, high, order):
    signal = np.random.default_rng(0).normal(5, 1, (2, 1, 40 * fs + 1))
    edges, kind = ([low, high], "bandpass") if high < fs / 2 else (low, "highpass")
    expected = sosfiltfilt(butter(order, edges, kind, fs=fs, output="sos"), signal)
    actual = bandpass(torch.tensor(signal).float(), fs, low, high, order)
    assert (actual.shape, actual.dtype) == (signal.shape, torch.float32)
    inner = slice(12 * fs, -12 * fs)
    np.testing.assert_allclose(actual[..., inner], expected[..., inner], atol=1e-4)


def test_a_drift_leaves_no_mark_at_the_edges():
    assert bandpass(torch.linspace(0, 10, 3600), 360, 1, 100).abs().max() < 1e-3


@pytest.mark.parametrize("length", [0, 1, 2, 50])
def test_short_constant_signals_give_zeros(length):
    assert bandpass(torch.full((length,), 7), 360, 1, 100).tolist() == [0] * length


def test_gaps_stay_gaps_and_do_not_spread():
    signal = torch.arange(7200).mul(0.3).sin() + 100
    holed = signal.clone()
    holed[:10] = holed[3000:3100] = torch.nan
    filtered = bandpass(holed, 360, 1, 100)
    assert torch.equal(filtered.isnan(), holed.isnan())
    assert (filtered - bandpass(signal, 360, 1, 100))[4000:].abs().max() < 1e-3


def test_gradients_check():
    signal = torch.randn(40, dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(lambda x: bandpass(x, 100, 5, 30), signal)


@pytest.mark.parametrize(("low", "high"), [(0, 100), (40, 30), (200, 300)])
def test_impossible_bands_are_refused(low, high):
    with pytest.raises(EcgtorchError, match=f"low.*{low}"):
        bandpass(torch.zeros(100), 360, low, high)
