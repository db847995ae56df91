import numpy as np
import pytest

from ecgtorch.core.labels import AAMI
from ecgtorch.data.augmentation import Augmentation, Augmenter, Excerpt
from ecgtorch.data.augmentation.planting import donor_beats, plant
from ecgtorch.data.databases import open_database
from ecgtorch.data.examples import beats_of
from ecgtorch.io.simulator import simulate


def excerpt(seed, **options):
    simulation = simulate(seed, 120, 180, **options)
    marks = simulation.annotations
    return Excerpt(simulation.signal, 180, marks.samples, marks.symbols, np.ones(len(marks), bool))


def test_planted_beats_are_early_and_marks_stay_on_their_peaks():
    calm, seen = excerpt(0, ectopy=0, noise=0), set()
    donors = donor_beats(excerpt(1, ectopy=3), np.random.default_rng(0))
    for seed in range(40):
        planted = plant(calm, donors, np.random.default_rng(seed))
        seen |= set(planted.symbols)
        intervals = np.diff(planted.positions, prepend=0)
        assert (intervals > 0).all()
        conducted = np.isin(planted.symbols, ["N", "A"])
        change = planted.signal[planted.positions] - calm.signal[calm.positions]
        assert np.median(np.abs(change[conducted])) < 0.35 * np.ptp(calm.signal)
        if (early := planted.symbols == "A").any():
            assert np.median(intervals[early]) < 0.93 * np.median(intervals[~early])
    assert seen == {"N", "A", "V", "F"}


@pytest.mark.parametrize("seed", range(3))
def test_excerpts_are_finite_seeded_and_cover_the_records(seed):
    database = open_database("simulated", patients=3, duration=400)
    train = [beats_of(database, record, AAMI, skip_ends=False) for record in database.records]
    augmenter = Augmenter(Augmentation(), database, train, 180)
    first, again = (list(augmenter.excerpts(np.random.default_rng(seed))) for _ in range(2))
    assert sum(len(e.positions) for e in first) > 0.97 * sum(len(e.positions) for e in train)
    for one, other in zip(first, again, strict=True):
        assert np.isfinite(one.signal).all()
        assert 0 <= one.positions[0] <= one.positions[-1] < len(one.signal)
        np.testing.assert_array_equal(one.signal, other.signal)
