"""The files that labelling one recording produces."""

import json
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.core.events import AF, VT_VF
from ecgtorch.findings.result import LabelledBeats
from ecgtorch.findings.summary import summarize
from ecgtorch.findings.wording import provenance
from ecgtorch.io.annotations import Annotations, encode_annotations
from ecgtorch.io.atomic import atomic
from ecgtorch.io.recording import Recording

__all__ = ["to_annotations", "write_outputs"]

_ROWS_AT_ONCE = 20_000
_UNREADABLE, _READABLE = -1, 0
# WFDB has no note for "VT or VF", nor for "neither that nor AF"; these are the nearest.
_RHYTHM_NOTES, _NO_EPISODE = {AF: "(AFIB", VT_VF: "(VT"}, "(N"


def write_outputs(
    folder: str | PathLike[str],
    stem: str,
    recording: Recording,
    beats: LabelledBeats,
    *,
    pause: float = 2.0,
    report: bool = True,
    model: str,
) -> dict[str, Any]:
    """Write `STEM.beats.csv`, `.summary.json`, `.ect` and `.report.html`; return the summary.

    No file takes its name until all of them are whole.
    """
    summary = summarize(beats, pause=pause)
    remark = provenance(summary) if beats.corrections else ""
    writers: dict[str, Callable[[Path], object]] = {
        "beats.csv": lambda path: _write_csv(path, beats),
        "summary.json": lambda path: _write_text(path, json.dumps(summary, indent=2) + "\n"),
        "ect": lambda path: path.write_bytes(encode_annotations(to_annotations(beats, remark))),
    }
    if report:
        from ecgtorch.report import render_report  # Only a report needs Jinja.

        page = render_report(recording, beats, summary, model=model)
        writers["report.html"] = lambda path: _write_text(path, page)

    with ExitStack() as staged:
        for extension, write in writers.items():
            target = Path(folder) / f"{stem}.{extension}"
            scratch = staged.enter_context(atomic(target))
            # A name that cannot be taken must fail now, before any other file has taken its own.
            if target.is_dir():
                raise EcgtorchError(f"{target}: cannot be written: it is a folder")
            write(scratch)
    return summary


def to_annotations(beats: LabelledBeats, remark: str = "") -> Annotations:
    """The beats as WFDB marks, with a `+` wherever the rhythm changes, and a `~` at each end of an
    unreadable span, as EC57 expects. A beat that the user labelled has subtype 1."""
    starts, stops = beats.unreadable.T.tolist()
    # To EC57 any mark ends an unreadable span, so of marks at one sample, its start comes last.
    marks = [(0, '"', 0, remark)] if remark else []
    marks += [(stop, "~", _READABLE, "") for stop in stops]
    marks += [(sample, "+", 0, note) for sample, note in _rhythm_changes(beats).items()]
    marks += [(start, "~", _UNREADABLE, "") for start in starts]
    marks.sort(key=lambda mark: mark[0])
    samples, symbols, subtypes, notes = ([mark[column] for mark in marks] for column in range(4))
    places = np.searchsorted(beats.samples, samples)
    by_user = np.zeros(len(beats)) if beats.by_user is None else beats.by_user
    return Annotations(
        np.insert(beats.samples, places, samples),
        np.insert(beats.labels.astype("U1", copy=False), places, symbols),
        np.insert(by_user.astype(np.int8), places, subtypes),
        np.insert(np.full(len(beats), "", object), places, notes).tolist(),
        fs=beats.fs,
    )


def _rhythm_changes(beats: LabelledBeats) -> dict[int, str]:
    """The opening note tells a reader that rhythms were looked for, even if none was found."""
    changes = {0: _NO_EPISODE} if beats.rhythms else {}
    for episode in beats.episodes:
        changes[episode.start] = _RHYTHM_NOTES[episode.rhythm]
        if episode.stop < beats.n_samples:
            changes[episode.stop] = _NO_EPISODE
    return changes


def _write_text(path: Path, text: str) -> None:
    # A file name that is not valid UTF-8 reaches Python with characters that cannot be encoded.
    path.write_text(text, encoding="utf-8", errors="replace", newline="\n")


def _write_csv(path: Path, beats: LabelledBeats) -> None:
    cell = cache(text_cell)
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        extra = "" if beats.model_labels is None else ",model_label"
        file.write(f"sample,time_s,label,confidence{extra}\n")
        for start in range(0, len(beats), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            columns = (beats.samples, beats.labels, beats.confidence)
            rows = [
                f"{sample},{sample / beats.fs:.6f},{label},{confidence:.4f}"
                for sample, label, confidence in zip(
                    *(column[part].tolist() for column in columns), strict=True
                )
            ]
            if beats.model_labels is not None:
                names = beats.model_labels[part].tolist()
                rows = [f"{row},{cell(name)}" for row, name in zip(rows, names, strict=True)]
            file.write("\n".join(rows) + "\n")


def text_cell(text: str) -> str:
    """Quoted, and behind an apostrophe where a spreadsheet would take it for a formula."""
    if text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@")):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"'
