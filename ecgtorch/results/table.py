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
        """Put `rows` in place of those that they outdate, and keep the table true to the folder.

        A failure does not unlist a file's earlier results: its error is put beside them.
        """
        rows = [row | {key: _encodable(row[key]) for key in ("file", "stem")} for row in rows]
        with locked(self.path, wait=True):
            earlier = self._true_to_folder(
                self.rows(), known={row["stem"] for row in rows if not row["error"]}
            )
            lines = [",".join(_COLUMNS), *map(_line, self._merged(earlier, rows))]
            with atomic(self.path) as scratch:
                scratch.write_text("\n".join(lines) + "\n", "utf-8", "replace", newline="")

    def refresh(self, stored: Stored) -> None:
        """Bring the row of those results up to date, if the folder has a table."""
        if self.path.exists():
            fresh = _row_from(stored)
            for row in self.rows():
                if row["stem"] == fresh["stem"] and row["leads"]:
                    fresh |= {"notes": row["notes"]}
                    is_same = self._real(row["file"]) == self._real(fresh["file"] or row["file"])
                    fresh |= {"file": row["file"]} if is_same else {}
            self.update([fresh])

    def _true_to_folder(self, rows: list[Row], known: set[str]) -> list[Row]:
        """Less those whose results are gone, and with one for all results that had none.

        A row with no `leads` is a failure, and stands for no results.
        """
        on_disk = {_encodable(stem): stem for stem in self.stems_on_disk()}
        rows = [
            row for row in rows if row["stem"] in on_disk or (row["error"] and not row["leads"])
        ]
        listed = known | {row["stem"] for row in rows if row["leads"]}
        found = (
            _row_from(Stored(self.folder, on_disk[name])) for name in on_disk if name not in listed
        )
        return rows + [row for row in found if row["leads"]]

    def _merged(self, earlier: list[Row], rows: Sequence[Row]) -> list[Row]:
        stems = {row["stem"] for row in rows if not row["error"]}
        files = {self._real(row["file"]) for row in rows}
        failed: dict[str, list[Row]] = {self._real(row["file"]): [] for row in rows if row["error"]}
        kept, place = [], None
        for row in earlier:
            file = self._real(row["file"])
            is_outdated = row["stem"] in stems if row["leads"] else file in files
            if not is_outdated and file not in failed:
                kept.append(row)
                continue
            place = len(kept) if place is None else place
            if not is_outdated:
                failed[file].append(row)
        fresh = []
        for row in rows:
            standing = failed.pop(self._real(row["file"]), []) if row["error"] else []
            fresh += [old | {"error": row["error"]} for old in standing] or [row]
        place = len(kept) if place is None else place
        return kept[:place] + fresh + kept[place:]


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
        file = summary.get("source", {}).get("file", "")
        return row_of(_encodable(file), _encodable(stored.stem), summary)
    except (TypeError, AttributeError, KeyError):
        return row_of("", stored.stem, {})


def _encodable(name: str) -> str:
    """As it will stand in the table. A file's name need not be valid UTF-8."""
    return name.encode(errors="replace").decode()


def _line(row: Row) -> str:
    def cell(column: str) -> str:
        text = "" if row.get(column) is None else str(row[column])
        is_number = column in _FIGURES and text.replace(".", "", 1).isdecimal()
        return text if is_number or not text else text_cell(text)

    return ",".join(map(cell, _COLUMNS))
