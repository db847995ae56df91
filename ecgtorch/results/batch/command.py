"""From paths to a batch: its progress, its table and its last lines."""

import sys
from collections.abc import Sequence
from itertools import chain
from os.path import realpath
from pathlib import Path

from tqdm import tqdm

from ecgtorch.core.errors import EcgtorchError, require_positive
from ecgtorch.findings.wording import listed
from ecgtorch.io.annotations import annotation_file
from ecgtorch.io.discovery import search
from ecgtorch.io.names import printable
from ecgtorch.models.labelling import beat_model
from ecgtorch.results.batch import overview
from ecgtorch.results.batch.job import Entry, Job, Options
from ecgtorch.results.batch.naming import stems_of
from ecgtorch.results.batch.workers import Files, working

_NAMES_SHOWN = 5
_FILES_DESCRIBED = 20  # in a larger batch, the table stands for the lines about each


def annotate_files(paths: Sequence[Path], options: Options) -> int:
    """Label every recording under `paths`, and return how many could not be."""
    require_positive(**{"--pause": options.pause})
    model = beat_model(options.model, options.device)
    files, passed_over = search(paths)
    inputs = {realpath(file) for file in files}
    if options.beats:
        marks = {realpath(annotation_file(file, options.beats)) for file in files}
        files, inputs = [file for file in files if realpath(file) not in marks], inputs | marks
    table = options.out / overview.FILE_NAME
    if realpath(table) in inputs:
        raise EcgtorchError(f"{table}: is an input; choose another --out")
    stems = stems_of(files, table)
    job = Job(model, options, frozenset(inputs), frozenset(map(str.casefold, stems)))

    entries = _work(job, list(zip(files, stems, strict=True)), table)
    for kind, skipped in passed_over.items():
        names = [printable(str(file), 400) for file in skipped if realpath(file) not in inputs]
        if len(names) > _NAMES_SHOWN + 1:
            names[_NAMES_SHOWN:] = [f"{len(names) - _NAMES_SHOWN} more"]
        if names:
            print(f"Passed over {listed(names)}: {kind}.")
    labelled = sum(not entry.error for entry in entries)
    if len(entries) > 1:
        replaced = sum(entry.replaced for entry in entries)
        also = f", replacing the earlier results of {replaced:,}" if replaced else ""
        print(f"Labelled {labelled:,} of {len(entries):,} recordings{also}.")
    if labelled and len(entries) > 1:
        print(f"{table} has a row for each.")
    if labelled:
        print("The labels are a model's. This is research software, and not a diagnosis.")
    return len(entries) - labelled


def _work(job: Job, files: Files, table: Path) -> list[Entry]:
    """The table is written however the work ends, so that an earlier one cannot pass for it."""
    done: list[list[Entry]] = []
    try:
        with working(job, files) as groups:
            each, silent = chain.from_iterable(groups), len(files) == 1 or None
            for own in tqdm(each, total=len(files), unit="file", leave=False, disable=silent):
                done.append(own)
                _say(own, described=len(files) <= _FILES_DESCRIBED)
    except KeyboardInterrupt:
        if done:
            raise KeyboardInterrupt(f"{len(done):,} of {len(files):,} files are done") from None
        raise
    finally:
        entries = list(chain.from_iterable(done))
        rows = [_row(entry) for entry in entries]
        rows += [{"file": str(f), "stem": s, "error": "interrupted"} for f, s in files[len(done) :]]
        if len(rows) > 1 and not all(entry.error for entry in entries):
            overview.write_overview(table, rows)
    return entries


def _say(entries: list[Entry], described: bool) -> None:
    """About one file. If it gives nothing, it gets one line."""
    for entry in entries[:1] if all(own.error for own in entries) else entries:
        if entry.error:
            tqdm.write(f"error: {entry.error}", sys.stderr)
        elif described:
            tqdm.write("\n  ".join(entry.lines))
        for warning in entry.warnings:
            tqdm.write(f"warning: {warning}", sys.stderr)


def _row(entry: Entry) -> overview.Row:
    stem = "" if entry.error else entry.stem
    return {"file": str(entry.file), "stem": stem, "error": entry.error, **entry.figures}
