from collections import defaultdict

import numpy as np
import pytest

from ecgtorch.data.augmentation import Augmentation
from ecgtorch.data.augmentation.scene import BEATLESS, PRESENT, UNKNOWN, Scene
from ecgtorch.data.augmentation.stage import RATE, Stage
from ecgtorch.data.databases import open_database
from ecgtorch.data.examples import beats_of
from ecgtorch.labels import AAMI


def whole(database, record):
    return Scene.of(database, beats_of(database, record, AAMI, skip_ends=False), RATE, 2)


@pytest.fixture(scope="module")
def stage():
    database = open_database("simulated", patients=3, duration=400)
    return Stage(Augmentation(planting=1), [whole(database, name) for name in database.records])


def scenes(stage, seed):
    shares = defaultdict(lambda: 3, {"fast": 0.1, "too fast": 0.3})
    return list(stage.scenes(shares, np.random.default_rng(seed)))


@pytest.mark.parametrize("seed", range(3))
def test_scenes_are_seeded_and_their_labels_fit_their_signal(stage, seed):
    for scene, again in zip(scenes(stage, seed), scenes(stage, seed), strict=True):
        np.testing.assert_array_equal(scene.leads, again.leads)
        assert np.isfinite(scene.leads).all()
        assert scene.noise.shape == scene.leads.shape
        assert len(scene.atrial) == len(scene.ventricular) == len(scene)
        assert len(scene.symbols) == len(scene.positions)
        assert (np.diff(scene.positions, prepend=-1, append=len(scene)) > 0).all()
        assert not (scene.noise[:, scene.positions] >= PRESENT).all(0).any()


def test_an_epoch_holds_every_kind_of_scene(stage):
    every = [scene for seed in range(10) for scene in scenes(stage, seed)]
    assert set(np.concatenate([scene.symbols for scene in every])) >= set("NAVFB")
    for track in ("atrial", "ventricular", "noise"):
        assert any((getattr(scene, track) == PRESENT).any() for scene in every)
    assert any(scene.too_fast for scene in every)


def test_a_normal_rating_says_which_detections_are_beats():
    positions = np.array([0, 100, 200, 300, 400, 440, 500, 600, 700, 800, 860, 1000])
    usual = ~np.isin(positions, [440, 700, 860])
    tracks = np.zeros(1100, np.int8), np.zeros(1100, np.int8), np.zeros((1, 1100), np.int8)
    scene = Scene(np.ones((1, 1100), np.float32), 100, positions[:0], [], "N|", *tracks, "N")
    assert scene.marked(positions, usual).symbols[~usual].tolist() == ["|", "N", "N|"]


def test_rhythm_notes_become_tracks(real_data):
    database = open_database("mitdb")
    fibrillation, flutter, unnoted = (whole(database, r) for r in ("201", "vfdb/418", "svdb/800"))
    assert (fibrillation.atrial == PRESENT).sum() / RATE == pytest.approx(606, abs=1)
    assert (flutter.ventricular == BEATLESS).sum() / flutter.fs == pytest.approx(246, abs=1)
    assert (unnoted.atrial == UNKNOWN).all()
    assert len(fibrillation.leads) == len(flutter.leads) == len(unnoted.leads) == 2
