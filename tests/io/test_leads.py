import numpy as np
import pandas as pd
import pytest

from ecgtorch.errors import EcgtorchError
from ecgtorch.io import from_array

TIME = np.arange(2000) / 250
RNG = np.random.default_rng(0)
OTHERS = {
    "noise": RNG.normal(size=2000),
    "drift": RNG.normal(size=2000).cumsum(),
    "breathing": np.sin(TIME),
    "pulse": (TIME % 0.8) * np.exp(-(TIME % 0.8) * 8),
    "counter": np.arange(2000) % 256,
    "clock": TIME,
    "switch": TIME % 1 < 0.02,
    "flat": 0 * TIME,
}


def table(names, signal):
    return pd.DataFrame(dict.fromkeys(names, signal))


@pytest.mark.parametrize(
    ("names", "chosen"),
    [
        (["V5", "MLII"], "MLII"),
        (["I", "III", "Lead II"], "Lead II"),
        (["V5", "V2"], "V5"),
        (["EEG Fpz", "ECG heart rate", "ecgRaw"], "ecgRaw"),
        (["ECG_Status", "AccX", "EKG1"], "EKG1"),
        (["PLETH", "ch2"], "ch2"),
    ],
)
def test_chooses_by_name(names, chosen, ecg):
    recording = from_array(table(names, ecg()), 250)
    assert recording.lead == chosen
    assert recording.notes[0].startswith(f"chose {chosen}")


def test_passes_over_a_dead_lead(ecg):
    assert from_array(pd.DataFrame({"II": 0 * TIME, "V": ecg()}), 250).lead == "V"


@pytest.mark.parametrize("seed", range(8))
def test_chooses_by_shape(seed, ecg):
    signals = np.stack([*OTHERS.values(), (-1) ** seed * ecg(seed=seed)])
    assert from_array(signals, 250).lead == f"signal {len(OTHERS)}"


def test_refuses_when_nothing_looks_like_an_ecg():
    with pytest.raises(EcgtorchError, match=r"ambiguous.*--lead"):
        from_array(np.stack(list(OTHERS.values())), 250)


@pytest.mark.parametrize("lead", ["EKG II", "ekg ii", "II", 1, "1", np.int64(1)])
def test_a_lead_by_name_or_index(lead, ecg):
    assert from_array(table(["EKG I", "EKG II"], ecg()), 250, lead).lead == "EKG II"


@pytest.mark.parametrize("lead", ["V6", "EKG", "", 2, -1, "-1", True])
def test_an_absent_lead_lists_the_channels(lead, ecg):
    with pytest.raises(EcgtorchError, match="0: EKG I, 1: EKG II"):
        from_array(table(["EKG I", "EKG II"], ecg()), 250, lead)
