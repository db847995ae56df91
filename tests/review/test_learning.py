"""Fine-tuning learns a user's word on VT/VF the right way round."""

import numpy as np
import pytest

import ecgtorch
from ecgtorch.core.events import spans_of
from ecgtorch.core.labels import AAMI
from ecgtorch.core.spans import overlap
from ecgtorch.data.augmentation.scene import ABSENT, BEATLESS, DISMISSED, Scene
from ecgtorch.data.examples import beats_of
from ecgtorch.io.simulator import simulate
from ecgtorch.review.command import Options, open_session

FS = 250
START, STOP = 40 * FS, 60 * FS


@pytest.fixture
def reviewed(tmp_path):
    """Two people with an episode each. Fibrillation is kept, and a brushing of teeth dismissed."""
    time = np.arange(STOP - START) / FS
    phase = 2 * np.pi * np.cumsum(5.5 + np.sin(1.3 * time) + 0.6 * np.sin(4.1 * time)) / FS
    episodes = {
        "kept": (0.6 + 0.25 * np.sin(2.3 * time)) * np.sin(phase),
        "dismissed": 1.5 * np.abs(np.sin(2.4 * np.pi * time)) ** 3,
    }
    recordings = {}
    for seed, (name, waves) in enumerate(episodes.items()):
        signal = simulate(seed, 100, FS).signal
        signal[START:STOP] = waves
        np.save(file := tmp_path / f"{name}.npy", signal)
        with open_session(file, Options(tmp_path / "out", fs=FS)) as session:
            beats, recordings[name] = session.state.beats, session.recording
            assert share_in_vt(beats) > 0.8
            confirm = {"action": "label", "label": "N", "samples": beats.samples[:1].tolist()}
            dismiss = {"action": "dismiss", "rhythm": "VT/VF", "start": START, "stop": STOP}
            session.change({"revision": 0} | (confirm if name == "kept" else dismiss))
    return recordings


def share_in_vt(beats):
    return overlap(spans_of(beats.episodes, "VT/VF"), START, STOP) / (STOP - START)


def test_what_is_taught(reviewed, tmp_path):
    database = ecgtorch.open_database("reviewed", root=tmp_path / "out")
    for name, expected in (("kept", BEATLESS), ("dismissed", DISMISSED)):
        scene = Scene.of(database, beats_of(database, name, AAMI, skip_ends=False), FS, 1)
        assert set(scene.ventricular[START + 2 * FS : STOP - 2 * FS]) == {expected}
        assert scene.ventricular[: START - 2 * FS].max() == ABSENT
        assert "V" not in scene.part(START, STOP).symbols


@pytest.mark.parametrize("detector", [(), ("detector=learned", "detector.training.epochs=4")])
def test_what_is_learned(reviewed, train, tmp_path, detector):
    folder, _ = train("experiment=reviewed", f"data.root={tmp_path / 'out'}", *detector)
    found = {name: ecgtorch.annotate(signal, model=folder) for name, signal in reviewed.items()}
    assert share_in_vt(found["kept"]) > 0.8 and share_in_vt(found["dismissed"]) < 0.2
