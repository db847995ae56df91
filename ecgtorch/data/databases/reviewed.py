"""The recordings that were corrected with `ecgtorch review`, wherever they lie."""

import json
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.core.spans import covers
from ecgtorch.data.databases.base import DATABASES, Database
from ecgtorch.data.patients import patients_of
from ecgtorch.io import Recording
from ecgtorch.io.annotations import Annotations, read_annotations
from ecgtorch.io.reading import openers
from ecgtorch.io.recording import Samples

_ENDING = ".corrections.json"
_AGAIN = "run `ecgtorch review` on the recording once more, with this folder as --out"


@DATABASES.register("reviewed")
class Reviewed(Database):
    """`root` is a review's `--out`. Each record has its labels as they stand in `STEM.ect`.

    Unreadable stretches are blanked: their beats have no marks, and would teach "no beat".
    """

    name = "reviewed"

    def __init__(self, *, root: str | None = None, patient: str | None = None) -> None:
        if root is None:
            raise EcgtorchError("data=reviewed needs data.root=DIR, the --out of `ecgtorch review`")
        self.root = Path(str(root)).expanduser()
        self._stored: dict[str, dict[str, Any]] = {}
        labels = by_user = 0
        for file in sorted(self.root.rglob(f"*{_ENDING}")):
            record = file.relative_to(self.root).as_posix().removesuffix(_ENDING)
            try:
                stored = json.loads(file.read_bytes())
                if not (count := sum(edit["action"] != "split" for edit in stored["corrections"])):
                    continue
                summary = json.loads((self.root / f"{record}.summary.json").read_bytes())
                self._stored[record] = stored["recording"] | _located(stored["source"], file)
                is_current = summary["review"]["corrections"] == count
            except (OSError, ValueError, LookupError, TypeError) as error:
                cause = f"it has no {error}" if isinstance(error, KeyError) else error
                raise EcgtorchError(f"{file}: cannot be used: {cause}; {_AGAIN}") from error
            if not is_current:
                raise EcgtorchError(f"{file}: the other results lag behind it; {_AGAIN}")
            labels += summary["total_beats"]
            by_user += summary["review"]["user_labels"]
        self.records = list(self._stored)
        if not self.records:
            raise EcgtorchError(f"{self.root}: holds no corrections from `ecgtorch review`")
        if patient is not None:
            self.patients = patients_of(self.records, patient, self.root)
        self.notes = (f"The user set {by_user:,} of {labels:,} labels; any others are a model's.",)

    def recording(self, record: str, lead: str | int | None = None) -> Recording:
        marks = self.annotations(record)
        return _blanked(self._whole(record, lead), marks.samples[marks.symbols == "~"])

    def annotations(self, record: str) -> Annotations:
        self.fetch([record])
        return read_annotations(self.root / f"{record}.ect")

    def _first_lead(self, record: str) -> Recording:
        # As `data=folder` takes it, so that the record is recognised there as trained on.
        is_wfdb = self._stored[record]["file"].suffix in (".hea", ".dat")
        return self._whole(record, 0 if is_wfdb else None)

    def _whole(self, record: str, lead: str | int | None) -> Recording:
        own = self._stored[record]
        file, lead = own["file"], own["lead"] if lead is None else lead
        recording = _opened(file, own["asked_fs"], lead, own["number"], file.stat().st_mtime_ns)
        if recording.n_samples != own["n_samples"]:
            raise EcgtorchError(f"{file}: is no longer the recording that was reviewed")
        return recording


def _located(source: dict[str, Any], corrections: Path) -> dict[str, Any]:
    """The folder of results may have moved alone, or together with the recording."""
    places = Path(source["file"]), corrections.parent / source.get("from_here", source["file"])
    if (file := next(filter(Path.is_file, places), None)) is None:
        raise EcgtorchError(f"its recording is no longer at {source['file']}")
    return {
        "file": file,
        "asked_fs": source["fs"],
        "lead": source["lead"],
        "number": source["number"],
    }


@lru_cache(maxsize=16)
def _opened(
    file: Path, fs: float | None, lead: str | int | None, number: int, version: int
) -> Recording:
    parts = openers(file, fs, lead)
    return parts[min(number, len(parts)) - 1]()


def _blanked(lead: Recording, edges: NDArray) -> Recording:
    def fetch(start: int, stop: int) -> Samples:
        return np.where(covers(edges, np.arange(start, stop)), np.nan, lead.samples(start, stop))

    others = tuple(_blanked(other, edges) for other in lead.others)
    return replace(lead, _fetch=fetch, others=others) if len(edges) else lead
