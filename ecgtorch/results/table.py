"""`batch.summary.csv`: a row for each recording in a results folder, and for each failure."""

import csv
import os
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from os.path import realpath
from pathlib import Path
from typing import Any

from ecgtorch.core.events import EVENT_KINDS, RHYTHMS
from ecgtorch.core.labels import LABELS
from ecgtorch.findings.waves import INTERVALS
from ecgtorch.io.atomic import atomic
from ecgtorch.results.locks import locked
from ecgtorch.results.outputs import SUMMARY, cell_text, text_cell
from ecgtorch.results.stored import Stored

Row = dict[str, Any]

# Each column, and its path in a summary.
_FIGURES = {
    **{key: (key,) for key in ("sampling_rate", "duration_s", "unreadable_s", "total_beats")},
    **{label: ("beats", label) for label in LABELS},
    **{key: ("heart_rate", key) for key in ("min_bpm", "mean_bpm", "max_bpm")},
    **{f"{EVENT_KINDS[name].key}_s": ("rhythms", name, "duration_s") for name in RHYTHMS},
    "pauses": ("pauses", "count"),
    **{key: ("hrv", key) for key in ("sdnn_ms", "rmssd_ms")},
}
_RELEASED = ("file", "stem", "error", "leads", *_FIGURES, "notes")  # new columns go after these
_FIGURES |= {key: ("waves", key) for key in INTERVALS}
_FIGURES |= {f"{kind.key}_events": ("counts", name) for name, kind in EVENT_KINDS.items()}
_COLUMNS = tuple(dict.fromkeys([*_RELEASED, *_FIGURES]))


class Table:
    def __init__(self, folder: Path) -> None:
        self.folder, self.path = folder, folder / "batch.summary.csv"
        self._real: Callable[[str], str] = cache(realpath)

    def stems_on_disk(self) -> list[str]:
        with suppress(OSError):
            names, ending = os.listdir(self.folder), f".{SUMMARY}"  # noqa: PTH208 (quicker)
            return sorted(name.removesuffix(ending) for name in names if name.endswith(ending))
        return []

    def rows(self) -> list[Row]:
        """As text. A table that is missing or spoiled has none."""
        try:
            with self.path.open(encoding="utf-8-sig", newline="") as file:
                rows = [
                    {name: cell_text(row.get(name, "")) for name in _COLUMNS}
                    for row in csv.DictReader(file, restval="")
                ]
        except (OSError, ValueError, csv.Error):
            return []
        return [row for row in rows if row["file"] or row["stem"] if "\0" not in row["file"]]

    def update(self, rows: Sequence[Row]) -> None:
        """Put `rows` in place of those that they outdate, and keep the table true to the folder."""
        with locked(self.path, wait=True):
            on_disk = self.stems_on_disk()
            merged = self._merged(self.rows(), rows, set(on_disk))
            lines = [",".join(_COLUMNS), *map(_line, self._unlisted(merged, on_disk) + merged)]
            with atomic(self.path) as scratch:
                scratch.write_text("\n".join(lines) + "\n", "utf-8", "replace", newline="")

    def refresh(self, stored: Stored) -> None:
        """Bring the row of those results up to date, if the folder has a table."""
        if self.path.exists():
            fresh = _row_from(stored)
            for row in self.rows():
                if row["stem"] == stored.stem and not row["error"]:
                    fresh |= {"notes": row["notes"]}
                    is_same = self._real(row["file"]) == self._real(fresh["file"] or row["file"])
                    fresh |= {"file": row["file"]} if is_same else {}
            self.update([fresh])

    def _merged(self, earlier: list[Row], rows: Sequence[Row], on_disk: set[str]) -> list[Row]:
        stems = {row["stem"] for row in rows if not row["error"]}
        files = {self._real(row["file"]) for row in rows}
        failed = {self._real(row["file"]) for row in rows if row["error"]}

        def holds(row: Row) -> bool:
            if row["error"]:
                return self._real(row["file"]) not in files
            is_replaced = row["stem"] in stems or self._real(row["file"]) in failed
            return row["stem"] in on_disk and not is_replaced

        place = next((i for i, row in enumerate(earlier) if not holds(row)), len(earlier))
        return [*earlier[:place], *rows, *filter(holds, earlier[place:])]

    def _unlisted(self, rows: list[Row], on_disk: list[str]) -> list[Row]:
        """Rows for results that were made one at a time, or that a spoiled table has lost."""
        stems = {row["stem"] for row in rows}
        failed = {self._real(row["file"]) for row in rows if row["error"]}
        found = (_row_from(Stored(self.folder, stem)) for stem in on_disk if stem not in stems)
        return [row for row in found if row["leads"] and self._real(row["file"]) not in failed]


def row_of(file: str, stem: str, summary: dict[str, Any], notes: Sequence[str] = ()) -> Row:
    """`notes` are those from reading the file."""
    row: Row = {"file": file, "stem": stem, "error": ""}
    row["leads"] = "; ".join(summary.get("leads", ()))
    row["notes"] = "; ".join([*notes, *summary.get("notes", ())])
    counts = Counter(dict.fromkeys(summary.get("looked_for", ()), 0))
    counts.update(event["kind"] for event in summary.get("events", ()))
    summary = summary | {"counts": counts}
    for column, path in _FIGURES.items():
        value: Any = summary
        for key in path:
            value = None if value is None else value.get(key)
        row[column] = value
    return row


def _row_from(stored: Stored) -> Row:
    """A file that only looks like a summary gives no figures."""
    summary = stored.summary()
    try:
        return row_of(summary.get("source", {}).get("file", ""), stored.stem, summary)
    except (TypeError, AttributeError, KeyError):
        return row_of("", stored.stem, {})


def _line(row: Row) -> str:
    def cell(column: str) -> str:
        text = "" if row.get(column) is None else str(row[column])
        is_number = column in _FIGURES and text.replace(".", "", 1).isdecimal()
        return text if is_number or not text else text_cell(text)

    return ",".join(map(cell, _COLUMNS))
