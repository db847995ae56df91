"""Reference marks: how they are read, edited for training, and scored against."""

import numpy as np
import pytest

from ecgtorch.data.augmentation.noise import Noise
from ecgtorch.data.waves.marks import QRS, P, T, WaveMarks
from ecgtorch.data.waves.strips import MarkedLead, StripAugmentation, StripMaker
from ecgtorch.findings.waves import BOUNDARIES
from ecgtorch.io.annotations import Annotations
from ecgtorch.scoring.waves import boundary_errors, p_wave_counts, pooled

NAN = np.nan


def test_marks_become_beats_and_what_is_unmarked_stays_unknown():
    samples = [10, 15, 20, 40, 50, 55, 60, 90, 95, 100, 110, 115, 120, 135, 140, 150, 210, 215, 220]
    marks = Annotations([*samples, 510, 515, 520], list("(N)t)u)(p)(N)(t)(V)(N)"))
    found = WaveMarks.of_boundaries(marks, 100, every_p_marked=True)
    expected = [
        [NAN, NAN, 0.1, 0.2, 0.5],
        [0.9, 1.0, 1.1, 1.2, 1.5],
        [NAN, NAN, 2.1, 2.2, NAN],
        [NAN, NAN, 5.1, 5.2, NAN],
    ]
    assert np.allclose(found.boundaries, expected, equal_nan=True)
    tracks = found.tracks(600, 100)
    assert tracks[P, [70, 90, 95, 200]].tolist() == pytest.approx([0, 0.5, 1, 0])
    assert tracks[QRS, 115] == tracks[T, 125] == 1 and tracks[T, 55] == 0
    assert np.isnan(tracks[T, 240]) and np.isnan(tracks[:, 350]).all()


def tracks_and_signals(patient, **shares):
    lead = MarkedLead(patient.recording, WaveMarks(patient.times, patient.boundaries, True))
    maker = StripMaker([[lead]], [1], Noise(250, False), StripAugmentation(**shares))
    strips = maker.batch(60, np.random.default_rng(0))
    return strips.tracks.numpy(), strips.signals.numpy()


def test_edited_strips_keep_their_marks_on_their_waves(heart):
    tracks, signals = tracks_and_signals(heart(), rhythms=1, timing=1, heights=1)
    tracks, signals = tracks[..., 8:-8], signals[:, 8:-8]  # away from where strips meet
    known = np.isfinite(tracks[:, QRS, 1:])
    steep = np.abs(np.diff(signals)) > 0.2
    assert (tracks[:, QRS, 1:][steep & known] > 0.5).all() and (steep & known).sum() > 300
    alone = (tracks[:, QRS] == 0) & (tracks[:, T] == 0)
    assert (
        signals[alone & (tracks[:, P] == 1)].mean()
        > signals[alone & (tracks[:, P] == 0)].mean() + 0.03
    )


def test_edits_part_p_waves_from_beats(heart):
    def surplus(tracks):
        onsets = ((tracks[..., 1:] > 0.5) & (tracks[..., :-1] <= 0.5)).sum(2)
        return onsets[:, P] - onsets[:, QRS]

    assert np.abs(surplus(tracks_and_signals(heart())[0])).max() <= 1
    edited = surplus(tracks_and_signals(heart(), rhythms=1)[0])
    assert edited.max() >= 3 and edited.min() <= -3


def test_errors_are_counted_by_the_rules():
    reference = np.array([[0.8, 0.9, 1.0, 1.1, 1.4]]) + np.arange(3)[:, None]
    table = dict(zip(BOUNDARIES, (reference + np.c_[[0.01, -0.03, 0.16]]).T, strict=True))
    table |= {"pr_ms": np.full(3, NAN), "qrs_ms": np.array([104, 110, 0]), "qt_ms": np.full(3, 390)}
    reference[1, 4] = NAN
    figures = pooled([boundary_errors(table, reference)])
    assert figures["boundaries"]["p_on"] == pytest.approx(
        {"marked": 3, "found": 2 / 3, "mean_ms": -10, "deviation_ms": 20, "mean_absolute_ms": 20}
    )
    assert figures["boundaries"]["t_off"]["found"] == 0.5
    intervals = figures["intervals"]
    assert intervals["pr"]["found"] == 0 and intervals["pr"]["mean_ms"] is None
    assert (intervals["qrs"]["mean_ms"], intervals["qt"]["mean_ms"]) == pytest.approx((7, -10))


def test_blocked_and_false_p_waves_are_counted():
    onsets = np.array([0.8, 1.8, 3.3, NAN])
    table = {"sample": np.array([1, NAN, NAN, 4]), "p_on_s": onsets, "p_off_s": onsets + 0.1}
    counts = p_wave_counts(table, np.array([0.85, 1.85, 2.85, 3.85]), np.array([1.0, 4.0]), 1800)
    assert counts == (4, 2, 1, 2, 1, 1, 0.5)
