"""One table of all the recordings of a batch."""

import csv
from collections import Counter
from collections.abc import Iterable
from os.path import realpath
from pathlib import Path
from typing import Any

from ecgtorch.core.labels import LABELS
from ecgtorch.io.atomic import atomic
from ecgtorch.results.outputs import text_cell

FILE_NAME = "batch.summary.csv"

Row = dict[str, Any]

# Each column, and its path in a summary.
_FIGURES = {
    **{key: (key,) for key in ("sampling_rate", "duration_s", "unreadable_s", "total_beats")},
    **{label: ("beats", label) for label in LABELS},
    **{key: ("heart_rate", key) for key in ("min_bpm", "mean_bpm", "max_bpm")},
    "af_s": ("rhythms", "AF", "duration_s"),
    "vt_vf_s": ("rhythms", "VT/VF", "duration_s"),
    "pauses": ("pauses", "count"),
    **{key: ("hrv", key) for key in ("sdnn_ms", "rmssd_ms")},
}
_COLUMNS = ("file", "stem", "error", "leads", *_FIGURES, "notes")


def figures_of(summary: dict[str, Any]) -> Row:
    row: Row = {"leads": "; ".join(summary["leads"])}
    for column, path in _FIGURES.items():
        value: Any = summary
        for key in path:
            value = None if value is None else value.get(key)
        row[column] = value
    return row


def write_overview(path: Path, rows: Iterable[Row]) -> None:
    lines = [",".join(_COLUMNS), *(",".join(_cell(row.get(c)) for c in _COLUMNS) for row in rows)]
    with atomic(path) as scratch:
        scratch.write_text("\n".join(lines) + "\n", encoding="utf-8", errors="replace", newline="")


def stems_in(path: Path) -> dict[str, str]:
    """The name that a table gives each file of one recording, by real path; none if unreadable."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as table:
            cells = [(row["file"], row["stem"]) for row in csv.DictReader(table, restval="")]
        rows = [(realpath(f.removeprefix("'")), s.removeprefix("'")) for f, s in cells]
    except (OSError, ValueError, KeyError, csv.Error):
        return {}
    recordings = Counter(file for file, _ in rows)
    return {file: stem for file, stem in rows if recordings[file] == 1}


def _cell(value: object) -> str:
    if value in (None, ""):
        return ""
    return text_cell(value) if isinstance(value, str) else str(value)
