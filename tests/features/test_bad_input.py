import sys

import pytest
import torch

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.features import EXTRACTORS


@pytest.mark.parametrize(
    ("name", "n_samples", "options", "message"),
    [
        ("raw", 252, {"prepare": "scale"}, "'scale'; choose from standardize"),
        ("rr", 252, {"neighbours": 33}, "at most 32, not 33"),
        ("xspec", 30, {}, "30 samples is too short for harmonics=15"),
        ("xspec", 252, {"harmonics": 2.5}, "harmonics .* 2.5"),
        ("xspec", 252, {"fundamental": 503}, "503; choose from beat, correlogram"),
        ("haar", 7, {}, "7 samples is too short"),
        ("haar", 64, {"feature_set": "F16"}, "'F16'; choose from F1, "),
        ("ar", 4, {"order": 4}, "4 samples is too short for order=4"),
        ("cumulant", 25, {}, "25 samples is too short for max_lag"),
        ("cumulant", 160, {"max_lag": 0.001}, "max_lag=0.001 s is less than one sample"),
        ("dwt", 160, {"levels": 8}, "160 samples is too short for levels=8"),
        ("dwt", 160, {"wavelet": "morl"}, "'morl'; choose from .*db5"),
        ("engin", 63, {}, "63 samples is too short for levels=6"),
        ("lpc", 160, {}, "160 samples is too short for frame"),
        ("lpc", 252, {"order": 160}, "frame of 160 samples is too short for order=160"),
        ("lpc", 252, {"hop": 0.001}, "hop=0.001 s is less than one sample"),
        ("lpcc", 252, {"cepstra": 0}, "cepstra .* 0"),
        ("mfcc", 252, {"frame": 0.05}, "bands=24 leaves .* empty"),
        ("mfcc", 252, {"cepstra": 25}, "cepstra=25 is more than bands=24"),
    ],
)
def test_refused_when_built(name, n_samples, options, message):
    with pytest.raises(EcgtorchError, match=message):
        EXTRACTORS.build(name, 360.0, n_samples, **options)


@pytest.mark.parametrize("name", ["rr", "haar"])
def test_timing_needs_a_context(name):
    with pytest.raises(EcgtorchError, match=f"{name} .*needs RR intervals"):
        EXTRACTORS.build(name, 360.0, 64)(torch.zeros(1, 64))


def test_a_broken_torchaudio_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "torchaudio", None)
    with pytest.raises(EcgtorchError, match="install torch and torchaudio together"):
        EXTRACTORS.build("mfcc", 360.0, 252)
