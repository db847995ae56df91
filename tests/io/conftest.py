from functools import cache

import numpy as np
import pytest

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io import read
from ecgtorch.io.simulator import simulate


@pytest.fixture(scope="session")
def ecg():
    """A simulated lead in mV, to three decimals so that text holds it exactly."""

    @cache
    def simulated(fs, seconds, seed):
        return simulate(seed, duration=seconds, fs=fs).signal.astype(np.float64).round(3)

    return lambda fs=250.0, seconds=8.0, seed=0: simulated(fs, seconds, seed).copy()


@pytest.fixture
def write(tmp_path):
    def written(lines, name="ecg.csv", encoding="utf-8", newline="\n"):
        path = tmp_path / name
        path.write_bytes("".join(line + newline for line in lines).encode(encoding))
        return path

    return written


@pytest.fixture(scope="session")
def refusal():
    """The cause with which a file is refused, once the message is seen to have the right form."""

    def cause(path, **options):
        with pytest.raises(EcgtorchError) as caught:
            read(path, **options)
        message = str(caught.value)
        assert "\n" not in message
        assert message.count(str(path.parent)) == 1
        assert path.name in message.partition(": ")[0]
        return message.partition(": ")[2]

    return cause
