import numpy as np
import pytest

import ecgtorch
from ecgtorch.core import spans
from ecgtorch.io.simulator import simulate
from ecgtorch.models.conduction import block
from ecgtorch.scoring.episodes import spans_under

FS = 250
SINUS = np.cumsum(0.8 + 0.015 * np.sin(np.arange(50) * 1.3))
NUMBER = np.arange(len(SINUS))


def heart(p_waves, beats, *, fs=FS, u_height=0.0, flutter_height=0.0):
    """One lead with P waves and QRS complexes that peak at those times."""
    time = np.arange(round((max(beats) + 0.8) * fs)) / fs
    signal = np.random.default_rng(0).normal(0, 0.008, len(time))
    waves = [(p_waves, 0, 0.022, 0.14), (beats, 0.3, 0.05, 0.3), (beats, 0.52, 0.05, u_height)]
    waves += [(beats, -0.028, 0.008, -0.12), (beats, 0, 0.01, 1.2), (beats, 0.025, 0.009, -0.28)]
    for times, delay, width, height in waves:
        for peak in np.asarray(times) + delay:
            near = slice(*time.searchsorted([peak - 0.3, peak + 0.3]))
            signal[near] += height * np.exp(-0.5 * ((time[near] - peak) / width) ** 2)
    return signal + flutter_height * np.sin(2 * np.pi * 4.5 * time)


def conducted(*delays):
    """The beats of `SINUS`, where the P wave after those with these PR intervals is blocked."""
    beats = SINUS + np.array([*delays, np.nan])[NUMBER % (len(delays) + 1)]
    return beats[np.isfinite(beats)]


def blocks(beats):
    return np.reshape([(e.start_s, e.end_s) for e in beats.events if e.kind == "block"], (-1, 2))


@pytest.mark.parametrize(("fs", "gain"), [(128, 1), (500, -1000)])
def test_a_dropped_beat_is_a_block_from_the_beat_before_to_the_beat_after(fs, gain):
    beats = ecgtorch.annotate(gain * heart(SINUS, np.delete(SINUS, 20) + 0.16, fs=fs), fs)
    ((onset, end),) = beats.signs["block"] / fs
    assert onset < SINUS[20] < end
    np.testing.assert_allclose(blocks(beats), [SINUS[[19, 21]] + 0.16], atol=0.03)


@pytest.mark.parametrize(
    "times",
    [conducted(0.16), conducted(0.17, 0.24, 0.28), np.arange(0.9, 40, 1.71)],
    ids=["steady 2:1", "Wenckebach", "complete"],
)
def test_a_lasting_block_is_covered(times):
    assert np.diff(blocks(ecgtorch.annotate(heart(SINUS, times), FS))).sum() > 0.85 * times[-1]


def test_a_strip_of_ten_seconds_is_enough():
    assert len(blocks(ecgtorch.annotate(heart(SINUS, conducted(0.16))[: 10 * FS], FS))) == 1


def look_alikes():
    is_early = NUMBER % 8 == 5
    reset, skipping = SINUS - 0.33 * is_early.cumsum(), SINUS[~is_early]
    return {
        "blocked early P waves": heart(reset, reset[~is_early] + 0.16),
        "sinus pauses": heart(skipping, skipping + 0.16),
        "U waves midway": heart(1.7 * SINUS, 1.7 * SINUS + 0.16, u_height=0.08),
        "slow flutter": heart([], np.arange(0.5, 40, 6 / 4.5), flutter_height=0.08),
        "ectopy": simulate(3, 90, FS, ectopy=3).signal,
    }


def test_look_alikes_are_no_block():
    signals = look_alikes()
    found = dict(zip(signals, ecgtorch.annotate_all(signals.values(), FS), strict=True))
    assert [name for name, beats in found.items() if len(beats.signs["block"])] == []


def test_a_beat_that_was_left_out_is_no_block():
    given = np.rint((np.delete(SINUS, 20) + 0.16) * FS).astype(int)
    assert len(ecgtorch.annotate(heart(SINUS, SINUS + 0.16), FS, beats=given).signs["block"]) == 0


def test_no_result_depends_on_the_other_recordings():
    signals = [heart(SINUS, conducted(*[0.16] * n)) for n in (1, 3, 60)]
    signals.append(signals[1][: 5 * FS])
    together = ecgtorch.annotate_all(signals, FS)
    assert [len(beats.signs["block"]) > 0 for beats in together[:3]] == [True, True, False]
    for signal, beats in zip(signals, together, strict=True):
        assert {"block", "paced"} <= set(beats.looked_for)
        alone = ecgtorch.annotate(signal, FS)
        np.testing.assert_array_equal(alone.signs["block"], beats.signs["block"])


def test_the_delineator_reads_little_of_a_long_slow_rhythm(monkeypatch):
    read, record_tape = [], block.record_tape

    def counting(delineator, pieces):
        read.extend((piece.stop - piece.start) / piece.source.rate for piece in pieces)
        return record_tape(delineator, pieces)

    monkeypatch.setattr(block, "record_tape", counting)
    p_waves = np.arange(0.5, 1800, 0.8)
    beats = ecgtorch.annotate(heart(p_waves, p_waves[::2] + 0.16), FS)
    assert np.diff(blocks(beats)).sum() > 1790
    assert sum(read) < 30


def test_the_block_of_record_231_is_covered(real_data):
    database = ecgtorch.open_database("mitdb")
    beats = ecgtorch.annotate(database.recording("231"))
    noted = spans_under(database.annotations("231"), ["(BII"], 360, beats.n_samples) / 360
    assert spans.overlap(blocks(beats), *noted.T).sum() > 0.85 * np.diff(noted).sum()
