"""The simulator as a database."""

from functools import lru_cache

from ecgtorch.core.errors import require_positive
from ecgtorch.data.databases.base import DATABASES, Database
from ecgtorch.io import Recording
from ecgtorch.io.annotations import Annotations
from ecgtorch.io.simulator import Simulation, simulate


@DATABASES.register("simulated")
class Simulated(Database):
    """Seeded patients. Half have a bundle-branch block or a pacemaker."""

    name = "simulated"
    notes = ("SIMULATED DATA: these figures say nothing about real patients.",)

    def __init__(
        self, *, patients: int = 12, duration: float = 300.0, fs: float = 360.0, seed: int = 0
    ) -> None:
        require_positive(patients=patients, duration=duration, fs=fs)
        self.records = [f"sim{number:02}" for number in range(patients)]
        self._settings = seed, duration, fs

    def recording(self, record: str, lead: str | int | None = None) -> Recording:
        patient = _patient(self.records.index(record), *self._settings)
        return Recording.from_array(patient.signal, patient.fs, name=record, lead="MLII")

    def annotations(self, record: str) -> Annotations:
        return _patient(self.records.index(record), *self._settings).annotations


@lru_cache(maxsize=64)
def _patient(number: int, seed: int, duration: float, fs: float) -> Simulation:
    # In pairs, so that a split into alternate records has every kind on both sides.
    kind = "NRN/NL"[number // 2 % 6]
    return simulate(1000 * seed + number, duration, fs, kind=kind)
