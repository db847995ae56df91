"""Which patient each record comes from, and records divided so that patients stay whole."""

import csv
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io.names import stem_of

Item = TypeVar("Item")

_TABLES = (".csv", ".tsv", ".txt")


def is_table(rule: object) -> bool:
    return str(rule).lower().endswith(_TABLES)


def patients_of(records: Sequence[str], rule: str, root: Path) -> dict[str, str]:
    """Each record's patient. `rule` is a table's path, perhaps within `root`, or a pattern.

    The patient is the pattern's first group or, if it has none, all that it matches.
    """
    if is_table(rule):
        path = Path(rule).expanduser()
        found, lack = _from_table(path if path.exists() else root / path), "has no row for"
    else:
        found, lack = _from_pattern(records, str(rule)), "does not match"
    if unknown := [record for record in records if not found.get(record)]:
        more = f" and {len(unknown) - 1} more" if unknown[1:] else ""
        raise EcgtorchError(f"data.patient={rule} {lack} the record {unknown[0]}{more}")
    return {record: found[record] for record in records}


def grouped(items: Sequence[Item], patient: Callable[[Item], str]) -> list[list[Item]]:
    """Each patient's items, with the patients in the order in which they first appear."""
    groups: dict[str, list[Item]] = {}
    for item in items:
        groups.setdefault(patient(item), []).append(item)
    return list(groups.values())


def joined(groups: Sequence[Sequence[Item]]) -> list[Item]:
    return [item for group in groups for item in group]


def _from_pattern(records: Sequence[str], pattern: str) -> dict[str, str]:
    try:
        compiled = re.compile(pattern)
    except re.error as error:
        raise EcgtorchError(f"data.patient={pattern} is no regular expression: {error}") from None
    matches = {record: compiled.search(record) for record in records}
    return {record: match[min(compiled.groups, 1)] for record, match in matches.items() if match}


def _from_table(path: Path) -> dict[str, str]:
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines() or [""]
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or "not UTF-8"
        raise EcgtorchError(f"{path}: the table of patients cannot be read: {cause}") from error
    head, *rows = csv.reader(lines, delimiter=max(",;\t", key=lines[0].count))
    head = [name.strip().lower() for name in head]
    if not {"record", "patient"} <= set(head):
        raise EcgtorchError(f"{path}: needs the columns record and patient")
    found: dict[str, str] = {}
    for row in rows:
        cells = dict(zip(head, map(str.strip, row), strict=False))
        record, patient = cells.get("record"), cells.get("patient")
        if record and patient and found.setdefault(record, patient) != patient:
            raise EcgtorchError(f"{path}: gives the record {record} to two patients")
    # A row may name the file, where a record is named without its extension.
    stems = {Path(r).with_name(stem_of(Path(r))).as_posix(): r for r in found if Path(r).name}
    return {stem: found[record] for stem, record in stems.items()} | found
