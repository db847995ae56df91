import numpy as np
import pytest

from ecgtorch.io.channel import fetch_from
from ecgtorch.io.timing.axis import time_axis
from ecgtorch.io.timing.clock import Clock


def packets(t, size):
    return t[np.arange(len(t)) // size * size]


# How a logger turns true times into stamps, and the error in seconds that this may leave.
STAMPS = {
    "exact": (lambda t, rng: t, 0.005),
    "rounded": (lambda t, rng: t.round(3), 0.005),
    "coarse": (lambda t, rng: t.round(2), 0.02),
    "five digits": (lambda t, rng: np.array([float(f"{x:.5g}") for x in t + 90]), 0.02),
    "Windows timer": (lambda t, rng: t // 0.015625 * 0.015625, 0.02),
    "jittered": (lambda t, rng: t + rng.uniform(0, 0.003, len(t)), 0.01),
    "shared by a packet": (lambda t, rng: packets(t, 20), 0.01),
    "late packets": (lambda t, rng: packets(t + rng.exponential(0.01, len(t)), 20), 0.03),
    "bursts": (lambda t, rng: packets(t, 20) + np.arange(len(t)) % 20 * 1e-5, 0.03),
    "one stall": (lambda t, rng: np.where((t > 5) & (t < 5.5), 5.5, t), 0.03),
}


def laid_out(true_times, stamps):
    """The axis, and a channel whose value is each row's true time."""
    axis = time_axis(len(stamps), Clock("time", stamps.copy(), 1.0), None, None)
    channel = axis.channel("ecg", fetch_from(true_times))
    return axis, channel.fetch(0, channel.n_samples)


@pytest.mark.parametrize("style", STAMPS)
@pytest.mark.parametrize("fs", [130, 360, 512.5, 1000])
@pytest.mark.parametrize("seed", range(3))
def test_times_stay_true_and_gaps_stay_gaps(style, fs, seed):
    rng = np.random.default_rng(seed)
    stamp, tolerance = STAMPS[style]
    kept = np.ones((int(30 * fs) // 20, 20), bool)
    for start in rng.uniform([0.3, 0.6], [0.4, 0.7])[:seed] * len(kept):
        kept[int(start) : int(start + rng.uniform(0.5, 4) * fs / 20)] = False
    times = np.flatnonzero(kept) / fs
    axis, values = laid_out(times, stamp(times, rng))
    assert axis.fs == pytest.approx(fs, rel=1e-3)
    assert np.nanmax(np.abs(values - np.arange(len(values)) / axis.fs)) < tolerance
    assert np.isnan(values).sum() / fs == pytest.approx((~kept).sum() / fs, abs=2 * tolerance)


def test_single_lost_rows_are_found():
    rows = np.flatnonzero(np.random.default_rng(0).random(10_000) > 0.05)
    axis, values = laid_out(rows / 360, (rows / 360).round(5))
    assert axis.fs == 360
    np.testing.assert_array_equal(np.flatnonzero(np.isfinite(values)), rows - rows[0])


def test_an_uneven_pace_is_resampled():
    times = np.cumsum(np.repeat([0.004, 0.0046, 0.0038], 3000))
    axis, values = laid_out(times - times[0], times)
    assert np.abs(values - np.arange(len(values)) / axis.fs).max() < 0.05
    assert "resampled" in axis.notes[-1]


def test_a_gap_of_weeks_is_not_stored():
    times = np.r_[np.arange(1000), np.arange(1000) + 250 * 86_400 * 20] / 250
    channel = time_axis(2000, Clock("t", times.copy(), 1.0), None, None).channel(
        "", fetch_from(times)
    )
    last = channel.fetch(channel.n_samples - 1001, channel.n_samples)
    np.testing.assert_array_equal(last, [np.nan, *times[1000:]])


@pytest.mark.parametrize("style", ["exact", "rounded", "shared by a packet"])
@pytest.mark.parametrize("seed", range(4))
def test_packets_that_come_late_or_twice_find_their_place(style, seed):
    rng = np.random.default_rng(seed)
    times = np.arange(4000) / 130
    arrivals = np.argsort(np.arange(200) + rng.choice([0, 1.5, 30], 200, p=[0.9, 0.07, 0.03]))
    arrivals = np.insert(arrivals, 1, arrivals[:1].repeat(style == "exact"))
    rows = np.arange(4000).reshape(200, 20)[arrivals].ravel()
    axis, values = laid_out(times[rows], STAMPS[style][0](times, rng)[rows])
    np.testing.assert_array_equal(values, times)
    assert any("out of order" in note for note in axis.notes)
