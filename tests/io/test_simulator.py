import re

import numpy as np
import pytest
import wfdb

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io.simulator import KINDS, simulate, write_record


def spelled(simulation):
    return "".join(simulation.annotations.symbols)


def mean_beat(simulation, symbol):
    marks = simulation.annotations
    centres = marks.samples[marks.symbols == symbol, None]
    return simulation.signal[centres + np.arange(-40, 41)].mean(axis=0)


def test_a_seed_is_a_patient():
    assert np.array_equal(simulate(1).signal, simulate(1).signal)
    shapes = [mean_beat(simulate(seed, noise=0), "N") for seed in (1, 2)]
    assert np.abs(shapes[0] - shapes[1]).max() > 0.05


def test_beats_keep_their_times_at_any_rate_noise_and_length():
    short, long = simulate(3, 20, 100, noise=0), simulate(3, 40, 2000, noise=3)
    assert spelled(long).startswith(spelled(short))
    times = long.annotations.samples[: len(short.annotations)] / 2000
    np.testing.assert_allclose(short.annotations.samples / 100, times, atol=0.006)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_signal_and_beats_are_plausible(kind, seed):
    simulation = simulate(seed, 60, 250, kind=kind)
    signal, samples = simulation.signal, simulation.annotations.samples
    assert (signal.shape, signal.dtype) == ((15000,), np.float32)
    assert 0.5 < np.abs(signal).max() < 5
    assert 0.3 < np.diff(samples).min() / 250 < np.diff(samples).max() / 250 < 2.3
    assert spelled(simulation).count(kind) > len(samples) / 2


def test_marks_sit_on_the_r_wave_and_v_beats_are_wide():
    simulation = simulate(0, 120, noise=0)
    normal, ventricular = (np.abs(mean_beat(simulation, symbol)) for symbol in "NV")
    assert abs(normal.argmax() - 40) <= 1
    assert (ventricular > ventricular.max() / 2).sum() > 2 * (normal > normal.max() / 2).sum()


def test_ectopic_beats_come_early_and_v_beats_are_compensated():
    simulation = simulate(4, 300)
    intervals = np.diff(simulation.annotations.samples)

    def around(pattern):
        at = np.array([found.start() for found in re.finditer(pattern, spelled(simulation))])
        return [np.mean(intervals[at + step] / intervals[at]) for step in (1, 2)]

    assert around("NNAN")[0] < 0.8
    assert around("NNVN")[0] < 0.8
    assert sum(around("NNVN")) == pytest.approx(2, abs=0.05)


def test_long_records_have_episodes_and_calm():
    text = spelled(simulate(0, 1800, 100))
    assert all(part in text for part in ("N" * 20, "NVNVNVN", "NVVN", "VVVV", "AAAA", "F"))


def test_ectopy_and_noise_can_be_turned_off():
    simulation = simulate(0, ectopy=0, noise=0)
    assert set(spelled(simulation)) == {"N"}
    assert np.abs(simulation.signal[:5]).max() < 1e-3


def test_wfdb_reads_the_written_record(tmp_path):
    simulation = simulate(0, 10, 128.5)
    write_record(tmp_path / "sim", simulation)
    record = wfdb.rdrecord(str(tmp_path / "sim"))
    assert (record.fs, record.sig_name, record.units) == (128.5, ["MLII"], ["mV"])
    np.testing.assert_allclose(record.p_signal[:, 0], simulation.signal, atol=6e-4)
    assert "".join(wfdb.rdann(str(tmp_path / "sim"), "atr").symbol) == spelled(simulation)


@pytest.mark.parametrize("bad", [{"kind": "V"}, {"fs": 0}, {"duration": np.nan}, {"noise": -1}])
def test_bad_options_are_named(bad):
    with pytest.raises(EcgtorchError, match=next(iter(bad))):
        simulate(0, **bad)
