import numpy as np
import pytest

from ecgtorch import Recording
from ecgtorch.io.fingerprints import Checksum


@pytest.mark.parametrize("seed", range(5))
def test_a_checksum_is_of_every_sample_however_they_were_read(seed):
    rng = np.random.default_rng(seed)
    samples = rng.normal(size=600_000)
    plain, busy = (Checksum(Recording.from_array(samples, 360)) for _ in range(2))
    for start in [-5, *rng.integers(200_000, size=20)]:
        busy.watched.samples(start, start + 70_000)
    assert busy.value() == plain.value() == busy.value()
    samples[rng.integers(len(samples))] += 1e-3
    assert Checksum(Recording.from_array(samples, 360)).value() != plain.value()
