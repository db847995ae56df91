"""PhysioNet's databases of marked waves. A record is named with its database, as `ludb/7`."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ecgtorch.core.errors import EcgtorchError, require_choice
from ecgtorch.data import download
from ecgtorch.data.databases.base import DATABASES, Database
from ecgtorch.data.databases.physionet import checked_path
from ecgtorch.data.waves.marks import WaveMarks
from ecgtorch.io import Recording, read
from ecgtorch.io.annotations import Annotations, read_annotations

WAVE_DATABASES = WAVES, LUDB, QTDB, PWAVE = "waves", "ludb", "qtdb", "pwave"

# The training side holds no excerpt of DS2, or of the half of svdb that the beat model never met.
_QTDB_TRAIN = """102 104 114 116 223 230 30 31 32 33 34 35 36 37 38 39 40 41 42 43 44 45 46 47 48 49
    50 51 52 808 821 847 853 871 873 883 891"""
_QTDB_TEST = """100 103 117 123 213 221 231 232 233 301 302 306 307 308 310 803 811 820 840 872
    14046 14157 14172 15814 16265 16272 16273 16420 16483 16539 16773 16786 16795 17152 17453
    e0104 e0106 e0107 e0110 e0111 e0112 e0114 e0116 e0121 e0122 e0124 e0126 e0129 e0133 e0136
    e0166 e0170 e0203 e0210 e0211 e0303 e0405 e0406 e0409 e0411 e0509 e0603 e0604 e0606 e0607
    e0609 e0612 e0704"""
_TRAIN = {
    LUDB: [f"ludb/{number}" for number in range(1, 201) if number % 4],
    QTDB: [f"qtdb/sel{number}" for number in _QTDB_TRAIN.split()],
    PWAVE: [f"pwave/{number}" for number in (101, 106, 119, 122, 207, 223)],  # in DS1
}
_TEST = {
    LUDB: [f"ludb/{number}" for number in range(4, 201, 4)],
    QTDB: [f"qtdb/sel{number}" for number in _QTDB_TEST.split()],
    PWAVE: [f"pwave/{number}" for number in (100, 103, 117, 214, 222, 231)],  # in DS2
}


def database_of(record: str) -> str:
    return record.partition("/")[0]


def is_sudden_death(record: str) -> bool:
    """Whether it is one of QTDB's excerpts from Holter tapes of sudden cardiac death."""
    return bool(re.fullmatch(r"qtdb/sel\d\d", record))


@DATABASES.register(WAVES)
class WaveDatabase(Database):
    """All three. In a protocol, `train` and `test` name their sides, and `ludb/test` one's."""

    name = WAVES
    _parts: tuple[str, ...] = (LUDB, QTDB, PWAVE)

    def __init__(self) -> None:
        self._known = [record for part in self._parts for record in _TRAIN[part] + _TEST[part]]
        self.records = self._known
        present = [record for record in self._known if _is_on_disk(record)]
        if download.offline() and present:
            self.records = present

    def spelled_out(self, records: Sequence[str]) -> list[str]:
        groups = {}
        for side, lists in (("train", _TRAIN), ("test", _TEST)):
            groups[side] = [record for part in self._parts for record in lists[part]]
            groups |= {f"{part}/{side}": lists[part] for part in self._parts}
        if len(self._parts) == 1:  # the database's name may be left out
            groups |= {record.partition("/")[2]: [record] for record in self._known}
        return [member for record in records for member in groups.get(record, [record])]

    def patient(self, record: str) -> str:
        excerpt = re.fullmatch(r"(?:qtdb/sel|pwave/)([12]\d\d)", record)
        return f"mitdb/{excerpt[1]}" if excerpt else record

    def fetch(self, records: Sequence[str]) -> None:
        wanted: dict[str, list[str]] = {}
        for record in records:
            require_choice(f"{self.name} record", record, self._known)
            for database, name in _needed(record):
                wanted.setdefault(database, []).append(name)
        for database, names in wanted.items():
            download.fetch(database, names)

    def recording(self, record: str, lead: str | int | None = None) -> Recording:
        return read(f"{_signal_path(record)}.hea", lead=lead)

    def annotations(self, record: str) -> Annotations:
        raise EcgtorchError(
            f"data={self.name} marks waves, not the classes of beats; use experiment=waves"
        )

    def to_learn(self, record: str) -> list[tuple[Recording, WaveMarks]]:
        """Each lead with its marks. It comes twice where it has marks of both kinds."""
        if database_of(record) == LUDB:
            leads = [self.recording(record, lead) for lead in download.LUDB_LEADS]
            of_lead = [_ludb_marks(record, lead.lead, lead.fs) for lead in leads]
            joint = WaveMarks.of_all_leads(of_lead)
            return [*zip(leads, of_lead, strict=True), *((lead, joint) for lead in leads)]
        leads, (_, marks) = [self.recording(record, lead) for lead in (0, 1)], self.to_score(record)
        kinds = (True,) if database_of(record) == QTDB else (False, True)
        return [(lead, replace(marks, across_leads=kind)) for kind in kinds for lead in leads]

    def to_score(self, record: str) -> tuple[Recording, WaveMarks]:
        """What a delineator is given, and what it is scored against: of LUDB, lead II alone."""
        database, name = record.split("/")
        recording = self.recording(record, "ii" if database == LUDB else None)
        if database == LUDB:
            return recording, _ludb_marks(record, "ii", recording.fs)
        if database == QTDB:
            marks = read_annotations(f"{_signal_path(record)}.q1c")
            p_waves, t_waves = ((marks.symbols == symbol).sum() for symbol in "pt")
            # Where few beats have a P mark, the others may have a P wave all the same.
            return recording, WaveMarks.of_boundaries(
                marks, recording.fs, 2 * p_waves > t_waves > 0
            )
        peaks = read_annotations(f"{checked_path(PWAVE, name)}.pwave").samples
        beats = read_annotations(f"{_signal_path(record)}.atr").beats().samples
        return recording, WaveMarks.of_p_peaks(peaks / recording.fs, beats / recording.fs)


@DATABASES.register(LUDB)
class Lobachevsky(WaveDatabase):
    """The Lobachevsky University Database: twelve-lead strips, with every lead marked apart."""

    name, _parts = LUDB, (LUDB,)


@DATABASES.register(QTDB)
class QtDatabase(WaveDatabase):
    """The QT Database: 30 beats or more a record, marked once for both leads."""

    name, _parts = QTDB, (QTDB,)


@DATABASES.register(PWAVE)
class PWaveMarks(WaveDatabase):
    """A mark on the peak of every P wave in twelve records of MIT-BIH Arrhythmia."""

    name, _parts = PWAVE, (PWAVE,)


def _needed(record: str) -> list[tuple[str, str]]:
    """The downloads that a record needs, with that of its signal first."""
    database, name = record.split("/")
    return [("mitdb", name), (PWAVE, name)] if database == PWAVE else [(database, name)]


def _is_on_disk(record: str) -> bool:
    return all(download.find(*part) for part in _needed(record))


def _signal_path(record: str) -> Path:
    return checked_path(*_needed(record)[0])


def _ludb_marks(record: str, lead: str, fs: float) -> WaveMarks:
    path = _signal_path(record)
    marks = read_annotations(f"{path}.{lead.lower()}")
    diagnoses = path.with_suffix(".hea").read_text(encoding="utf-8", errors="replace").lower()
    # P waves that are not conducted are left unmarked, as are those too faint in this lead.
    every_p_marked = "p" in marks.symbols and "iii degree" not in diagnoses
    has_none = "fibrillation" in diagnoses or "flutter" in diagnoses
    return WaveMarks.of_boundaries(marks, fs, every_p_marked or has_none)
