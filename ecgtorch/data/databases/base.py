"""What every database offers."""

import hashlib
from collections.abc import Sequence

from ecgtorch.errors import require_choice
from ecgtorch.io import Recording
from ecgtorch.io.annotations import Annotations
from ecgtorch.registry import Registry


class Database:
    name: str
    records: list[str]
    notes: tuple[str, ...] = ()
    """What a reader of the results must know about this data."""
    sides: tuple[list[str], list[str]] | None = None
    """The records that train and those that test, where the database has a rule for that."""

    def spelled_out(self, records: Sequence[str]) -> list[str]:
        """`records`, with each name of a group replaced by its members."""
        return list(records)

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
