"""Which examples train and which test. A protocol is data: see `conf/protocol`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ecgtorch.data.databases import Database, record_names
from ecgtorch.data.draws import Draw, Pick, only
from ecgtorch.data.examples import Examples, beats_of, clips_of
from ecgtorch.errors import EcgtorchError, require_choice, require_count, require_positive
from ecgtorch.labels import Scheme
from ecgtorch.registry import from_options

_WRITTEN_FOR = "mitdb"


class Split(NamedTuple):
    train: list[Examples]
    test: list[Examples]


@dataclass(frozen=True)
class Protocol:
    """The fields are explained in `conf/protocol/_base.yaml`."""

    name: str
    train_records: list[str] | None = None
    test_records: list[str] | None = None
    by_patient: bool = False
    draws: dict[str, dict[str, Any]] = field(default_factory=dict)
    earliest: bool = False
    skip_ends: bool = False
    reference_record: str | None = None
    clip: float | None = None
    clip_shares: dict[str, float] = field(default_factory=dict)
    optional_classes: list[str] = field(default_factory=list)
    folds: int | None = None
    fold: int | None = None
    paper: dict[str, Any] | None = None

    def on(self, database: Database) -> "Protocol":
        """With the records spelled out for `database`.

        Record numbers mean nothing on other data than MIT-BIH. There, alternate records train
        and test if the split is by patient, and a class is drawn from all the training records.
        """
        if self.clip is not None:
            require_positive(clip=self.clip)
        if self.folds is not None:
            require_count(folds=self.folds)
        native, everything = database.name == _WRITTEN_FOR, database.records
        train, test = (_names(records) for records in (self.train_records, self.test_records))
        train, test = (r and database.spelled_out(r) for r in (train, test))
        if not native:
            train, test = self._counterpart(train, test, everything)
        train, test = (everything if records is None else records for records in (train, test))
        paper = None if self.folds else self.paper
        resolved = replace(self, train_records=train, test_records=test, paper=paper)
        if native:
            return resolved
        draws = {name: draw | {"records": None, "limit": None} for name, draw in self.draws.items()}
        return replace(resolved, draws=draws, reference_record=None, paper=None)

    def _counterpart(
        self, train: list[str] | None, test: list[str] | None, everything: list[str]
    ) -> tuple[list[str] | None, list[str] | None]:
        def foreign(records: list[str] | None) -> bool:
            return any(
                r in record_names(_WRITTEN_FOR) and r not in everything for r in records or []
            )

        def other_than(records: list[str] | None) -> list[str]:
            return [record for record in everything if record not in (records or [])]

        if foreign(train) and self.folds:
            train = everything
        elif foreign(train):
            train = other_than(test) if self.by_patient and not foreign(test) else everything[::2]
        if foreign(test):
            test = other_than(train) if self.by_patient else everything
        return train, test

    def runs(self) -> list["Protocol"]:
        """Itself, or the folds of cross-validation that it asks for."""
        if self.folds is None and self.fold is None:
            return [self]
        wanted = range(1, max(self.folds or 0, 1) + 1) if self.fold is None else [self.fold]
        return [self.for_fold(fold) for fold in wanted]

    def for_fold(self, fold: int) -> "Protocol":
        """Every `folds`-th training record tests, and the test records take no part."""
        records, folds = self.train_records or [], self.folds or 0
        if not 2 <= folds <= len(records):
            raise EcgtorchError(f"protocol.folds must be from 2 to {len(records)}, not {folds}")
        require_choice("protocol.fold", fold, range(1, folds + 1))
        held = records[fold - 1 :: folds]
        train = [record for record in records if record not in held]
        return replace(self, train_records=train, test_records=held, by_patient=True, fold=fold)

    @property
    def tests_whole_records(self) -> bool:
        return not self.clip and all(draw.get("test") is None for draw in self.draws.values())

    def split(self, database: Database, scheme: Scheme, seed: int, *, train: bool = True) -> Split:
        """With `train` false, training records are read only if the test depends on them."""
        train = train or not self.tests_whole_records
        train_records, test_records = (self.train_records or []) * train, self.test_records or []
        records = list(dict.fromkeys(train_records + test_records))
        database.fetch(records)
        if self.by_patient:
            _refuse_overlap(self.name, database, train_records, test_records)
        every = {record: self._examples(database, record, scheme) for record in records}
        split = Split([every[r] for r in train_records], [every[r] for r in test_records])
        if self.draws and train:
            split = self._drawn(split, scheme, seed)
        split = Split(*([examples for examples in side if len(examples.chosen)] for side in split))
        if not split.test:
            raise EcgtorchError(f"protocol {self.name} finds nothing to test on in {database.name}")
        return split

    def _examples(self, database: Database, record: str, scheme: Scheme) -> Examples:
        if self.clip:
            return clips_of(database, record, scheme, self.clip, self.clip_shares)
        return beats_of(database, record, scheme, self.skip_ends)

    def _drawn(self, split: Split, scheme: Scheme, seed: int) -> Split:
        rng = None if self.earliest else np.random.default_rng(seed)
        train: list[Pick] = []
        test: list[Pick] = []
        for label, name in enumerate(scheme):
            options = self.draws.get(name) or self.draws.get("each")
            if options is None:
                raise EcgtorchError(f"protocol {self.name} does not say how to draw class {name}")
            drawn, held = from_options(Draw, "draw", options).picks(label, *split, rng)
            train += drawn
            test += held
        tested = split.test if self.tests_whole_records else only(split.test, test)
        return Split(only(split.train, train), tested)


def _names(records: Sequence[object] | None) -> list[str] | None:
    if not isinstance(records, list | None):
        raise EcgtorchError(f"a protocol's records must be a list such as [100,101], not {records}")
    return None if records is None else [str(record) for record in records]


def _refuse_overlap(name: str, database: Database, train: list[str], test: list[str]) -> None:
    trained = {database.fingerprint(record): record for record in train}
    for record in test:
        if twin := trained.get(database.fingerprint(record)):
            alias = "" if twin == record else f" (as {twin})"
            raise EcgtorchError(
                f"protocol {name} splits by patient, but record {record} is on both sides{alias}"
            )
