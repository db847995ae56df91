"""Collections of labelled records, behind one interface."""

import hashlib
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from ecgtorch.data import download
from ecgtorch.data.simulator import Simulation, simulate
from ecgtorch.errors import EcgtorchError, require_choice, require_positive
from ecgtorch.io import Recording, read
from ecgtorch.io.annotations import Annotations, read_annotations
from ecgtorch.registry import Registry

_RECORDS = {
    "mitdb": [(100, 109), (111, 119), (121, 124), (200, 203), (205, 205), (207, 210), (212, 215),
              (217, 217), (219, 223), (228, 228), (230, 234)],
    "svdb": [(800, 812), (820, 829), (840, 894)],
}  # fmt: skip


class Database:
    name: str
    records: list[str]
    notes: tuple[str, ...] = ()
    """What a reader of the results must know about this data."""

    def fetch(self, records: Sequence[str]) -> None:
        """Make sure that `records` can be read."""
        for record in records:
            require_choice(f"{self.name} record", record, self.records)

    def recording(self, record: str, lead: str | int | None = None) -> Recording:
        raise NotImplementedError

    def annotations(self, record: str) -> Annotations:
        raise NotImplementedError

    def clip_class(self, record: str) -> str | None:
        """The class of a record that is labelled as a whole, and not beat by beat."""
        return None

    def fingerprint(self, record: str) -> str:
        """Recognises a record under another name, in another folder."""
        recording = self.recording(record, 0)
        middle = recording.n_samples // 2
        return hashlib.sha256(recording.samples(middle, middle + 4096).tobytes()).hexdigest()[:16]


DATABASES: Registry[Database] = Registry("data")


@DATABASES.register("wfdb")
class WfdbFolder(Database):
    """Any folder of WFDB records with annotation files."""

    name = "wfdb"

    def __init__(
        self, *, root: str | None = None, lead: str | int | None = None, annotator: str = "atr"
    ) -> None:
        self.root, self.lead, self.annotator = _folder(self.name, root), lead, annotator
        files = [*self.root.glob("[!.]*.hea"), *self.root.glob("[!.]*.dat")]
        self.records = sorted({f.stem for f in files if f.with_suffix(f".{annotator}").exists()})
        if not self.records:
            raise EcgtorchError(f"{self.root}: holds no .hea file with a .{annotator} beside it")
        if bare := sorted({f.stem for f in files if f.suffix == ".hea"} - set(self.records)):
            self.notes = (f"Left out for want of a .{annotator} file: {', '.join(bare)}.",)

    def recording(self, record: str, lead: str | int | None = None) -> Recording:
        return read(f"{self._path(record)}.hea", lead=self.lead if lead is None else lead)

    def annotations(self, record: str) -> Annotations:
        return read_annotations(f"{self._path(record)}.{self.annotator}")

    def _path(self, record: str) -> Path:
        return self.root / record


@DATABASES.register("mitdb")
class PhysioNet(WfdbFolder):
    """MIT-BIH Arrhythmia. A record named `svdb/800` comes from that other database."""

    name = "mitdb"

    def __init__(self, *, lead: str | int | None = None) -> None:
        self.lead, self.annotator = lead, "atr"
        self.records = record_names(self.name)
        self._paths: dict[str, Path] = {}

    def fetch(self, records: Sequence[str]) -> None:
        wanted: dict[str, list[str]] = {}
        for database, number in map(self._split, records):
            require_choice("database", database, _RECORDS)
            require_choice(f"{database} record", number, record_names(database))
            wanted.setdefault(database, []).append(number)
        for database, numbers in wanted.items():
            download.fetch(database, numbers)

    def _split(self, record: str) -> tuple[str, str]:
        database, _, number = record.rpartition("/")
        return database or self.name, number

    def _path(self, record: str) -> Path:
        if record not in self._paths:
            self._paths[record] = checked_path(*self._split(record))
        return self._paths[record]


@DATABASES.register("svdb")
class Supraventricular(PhysioNet):
    """MIT-BIH Supraventricular Arrhythmia. Offline, it is the records that are on disk."""

    name = "svdb"

    def __init__(self, *, lead: str | int | None = None) -> None:
        super().__init__(lead=0 if lead is None else lead)
        present = [record for record in self.records if download.find(self.name, record)]
        if download.offline() and 0 < len(present) < len(self.records):
            self.notes = (f"Offline: using the {len(present)} of 78 svdb records on disk.",)
            self.records = present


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


@DATABASES.register("wav")
class WavFolders(Database):
    """Clips as WAV files, in one folder a class."""

    name = "wav"

    def __init__(self, *, root: str | None = None, lead: str | int | None = None) -> None:
        self.root, self.lead = _folder(self.name, root), lead
        files = sorted(p for p in self.root.glob("[!.]*/[!.]*") if p.suffix.lower() == ".wav")
        self.records = [file.relative_to(self.root).as_posix() for file in files]
        if not files:
            raise EcgtorchError(f"{self.root}: holds no CLASS/*.wav files")

    def recording(self, record: str, lead: str | int | None = None) -> Recording:
        return read(self.root / record, lead=self.lead if lead is None else lead)

    def annotations(self, record: str) -> Annotations:
        raise EcgtorchError(f"{self.root}: WAV files have no beat labels; use protocol=clips")

    def clip_class(self, record: str) -> str:
        return record.partition("/")[0]


def open_database(name: str, **options: Any) -> Database:
    return DATABASES.build(name, **options)


def checked_path(database: str, record: str) -> Path:
    """A PhysioNet record's path without extension, downloaded if need be and verified."""
    download.fetch(database, [record])
    folder = download.find(database, record)
    assert folder is not None
    download.verify(folder, download.files_of(database, record))
    return folder / record


def record_names(database: str) -> list[str]:
    return [str(n) for first, last in _RECORDS[database] for n in range(first, last + 1)]


def _folder(name: str, root: str | None) -> Path:
    if root is None:
        raise EcgtorchError(f"data={name} needs data.root=DIR")
    folder = Path(str(root)).expanduser()
    if not folder.is_dir():
        raise EcgtorchError(f"{folder}: no such folder")
    return folder


@lru_cache(maxsize=64)
def _patient(number: int, seed: int, duration: float, fs: float) -> Simulation:
    # In pairs, so that a split into alternate records has every kind on both sides.
    kind = "NRN/NL"[number // 2 % 6]
    return simulate(1000 * seed + number, duration, fs, kind=kind)
