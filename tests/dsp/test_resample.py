import numpy as np
import pytest
import scipy.signal
import torch

from ecgtorch.dsp.baseline import remove_baseline
from ecgtorch.dsp.resample import Resampler, stretch
from ecgtorch.dsp.windows import cut_between_samples, slope_centres


def tone(hertz, fs, seconds=10):
    return torch.from_numpy(np.sin(2 * np.pi * hertz * np.arange(round(seconds * fs)) / fs)).float()


@pytest.mark.parametrize("fs", [100, 128, 130, 250, 360, 512.508, 1000, 2000, 20000])
@pytest.mark.parametrize("rate", [120, 360])
def test_a_tone_keeps_its_size_and_time(fs, rate):
    resample = Resampler(fs, rate)
    assert resample.rate == pytest.approx(rate, rel=0.01)
    result = resample(tone(11, fs))[200:900]
    np.testing.assert_allclose(result, tone(11, resample.rate)[200:900], atol=5e-3)


def test_agrees_with_scipy_on_a_band_limited_signal():
    noise = np.random.default_rng(0).normal(size=2560)
    signal = scipy.signal.sosfiltfilt(scipy.signal.butter(8, 25, fs=128, output="sos"), noise)
    ours = Resampler(128, 360)(torch.tensor(signal.copy(), dtype=torch.float32))
    expected = scipy.signal.resample_poly(signal, 45, 16)
    np.testing.assert_allclose(ours[100:-100], expected[100:-100], atol=0.01)


@pytest.mark.parametrize("mains", [50, 60])
def test_a_cutoff_removes_hum(mains):
    assert Resampler(500, 120, 38)(tone(mains, 500))[50:-50].abs().max() < 10 ** (-50 / 20)


def test_stretch_is_linear_interpolation():
    means = torch.randn(2, 9, generator=torch.Generator().manual_seed(0))
    expected = torch.nn.functional.interpolate(means[None], scale_factor=8, mode="linear")[0]
    torch.testing.assert_close(stretch(means, 8), expected)


def test_baseline_removal_keeps_the_beat_band():
    cleaned = remove_baseline(tone(10, 120, 60) + 5 + tone(0.1, 120, 60), 120)
    np.testing.assert_allclose(cleaned[200:-200], tone(10, 120, 60)[200:-200], atol=0.03)


def test_windows_between_samples_follow_the_curve():
    starts = torch.tensor([10.25, 31.5, 50.0], dtype=torch.float64)
    expected = np.sin(2 * np.pi * 5 * (starts[:, None] + torch.arange(20)).numpy() / 120)
    np.testing.assert_allclose(cut_between_samples(tone(5, 120), starts, 20), expected, atol=1e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_marks_near_a_beat_move_to_its_centre(sign):
    signal = sign * torch.exp(-0.5 * ((torch.arange(200) - 100.3) / 1.5) ** 2)
    centres = slope_centres(signal, torch.tensor([95, 100, 105]), 120)
    np.testing.assert_allclose(centres, 100.3, atol=0.02)
