import numpy as np
import pytest

from ecgtorch.core import labels
from ecgtorch.core.events import RHYTHMS, Episode
from ecgtorch.findings.beats import LabelledBeats
from ecgtorch.io.recording import Recording
from ecgtorch.io.simulator import simulate
from ecgtorch.results.origin import Origin
from ecgtorch.results.stored import Stored
from ecgtorch.review.session import Session


@pytest.fixture
def patient():
    """Makes a simulated recording with its true labels, an AF episode and an unreadable end."""

    def make(seed=2, duration=180, fs=250.0):
        simulation = simulate(seed, duration, fs, ectopy=3)
        recording = Recording.from_array(simulation.signal, fs, name="p")
        end = recording.n_samples
        marks = simulation.annotations.where(simulation.annotations.samples < end - 5 * fs)
        return recording, LabelledBeats(
            marks.samples,
            np.array(list(labels.AAMI))[labels.encode(marks.symbols, labels.AAMI)],
            np.random.default_rng(0).uniform(0.97, 1, len(marks)).astype(np.float32),
            np.array([[end - round(5 * fs), end]]),
            fs,
            end,
            "ECG",
            episodes=(Episode("AF", end // 3 + 1, end // 2, 0.75),),
            rhythms=RHYTHMS,
        )

    return make


@pytest.fixture
def new_session(patient, tmp_path):
    recording, beats = patient()
    return lambda: Session(Stored(tmp_path, "p"), recording, beats, Origin(), 12)
