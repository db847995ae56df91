"""The files that labelling one recording produces."""

import json
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.findings.annotations import to_annotations
from ecgtorch.findings.beats import LabelledBeats
from ecgtorch.findings.summary import summarize
from ecgtorch.findings.wording import provenance
from ecgtorch.io.annotations import encode_annotations
from ecgtorch.io.atomic import atomic
from ecgtorch.io.recording import Recording

_ROWS_AT_ONCE = 20_000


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
