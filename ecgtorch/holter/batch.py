"""Labelling files and folders: the work of `ecgtorch annotate`."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ecgtorch.errors import EcgtorchError, require_positive
from ecgtorch.holter.labelling import annotate, beat_model
from ecgtorch.holter.outputs import write_outputs
from ecgtorch.holter.wording import RHYTHM_NAMES, counted, listed, percent, span
from ecgtorch.io import Recording, find_recordings, read
from ecgtorch.io.annotations import read_annotations
from ecgtorch.model import Model

_OUTPUTS = ("beats.csv", "summary.json", "ect", "report.html")


@dataclass(frozen=True)
class Options:
    out: Path
    fs: float | None
    lead: str | None
    model: str
    beats: str | None
    device: str | None
    pause: float
    report: bool


def annotate_files(paths: Sequence[Path], options: Options) -> int:
    """Label every recording under `paths`, and return how many could not be."""
    require_positive(**{"--pause": options.pause})
    model = beat_model(options.model, options.device)
    files = find_recordings(paths)
    inputs = {file.resolve() for file in files}
    if options.beats:
        inputs |= {_beats_file(file, options.beats).resolve() for file in files}
    failures = 0
    progress = tqdm(files, unit="file", leave=False, disable=len(files) == 1 or None)
    for file, stem in zip(progress, _stems(files), strict=True):
        try:
            for extension in _OUTPUTS:
                if (target := options.out / f"{stem}.{extension}").resolve() in inputs:
                    raise EcgtorchError(f"{target}: is an input; choose another --out")
            _annotate_file(file, stem, model, options)
        except (EcgtorchError, MemoryError) as error:
            failures += 1
            cause = (
                f"{file}: too large for this machine's memory"
                if isinstance(error, MemoryError)
                else error
            )
            tqdm.write(f"error: {cause}", sys.stderr)
    if len(files) > 1:
        print(f"Labelled {len(files) - failures} of {len(files)} recordings.")
    if failures < len(files):
        print("The labels are a model's. This is research software, and not a diagnosis.")
    return failures


def _annotate_file(file: Path, stem: str, model: Model, options: Options) -> None:
    recording = read(file, fs=options.fs, lead=options.lead)
    given = None
    if options.beats:
        given = read_annotations(_beats_file(file, options.beats)).beats().positions_on(recording)
    beats = annotate(recording, model=model, beats=given)
    earlier = [e for e in _OUTPUTS if (options.out / f"{stem}.{e}").exists()]
    name = Path(options.model).absolute().name
    summary = write_outputs(
        options.out, stem, recording, beats, pause=options.pause, report=options.report, model=name
    )

    counts = ", ".join(f"{count:,} {label}" for label, count in summary["beats"].items() if count)
    others = summary["leads"][1:]
    together = f", together with {listed(others)}" if others else ""
    lines = [f"{file}: lead {beats.lead}, {recording.fs:.6g} Hz, {_duration(recording)}{together}"]
    lines += [*recording.notes, *beats.notes, *_rhythm_lines(summary["rhythms"])]
    lines += [f"{len(beats):,} beats" + (f": {counts}" if counts else "")]
    if lost := int((beats.unreadable[:, 1] - beats.unreadable[:, 0]).sum()):
        lines.append(f"{lost / recording.fs:.1f} s were unreadable")
    written = ",".join(_OUTPUTS if options.report else _OUTPUTS[:-1])
    lines.append(f"{'replaced' if earlier else 'wrote'} {options.out / stem}.{{{written}}}")
    tqdm.write("\n  ".join(lines))

    if not len(beats) and not beats.episodes:
        _warn(f"{file}: no beats were found")
    if not model.preprocessing.with_patient and recording.unit is None:
        _warn(f"{file}: the unit is unknown, and this model may depend on the signal being in mV")
    if not options.report and _OUTPUTS[-1] in earlier:
        _warn(f"{options.out / stem}.{_OUTPUTS[-1]}: is from an earlier run, and was left as it is")


def _rhythm_lines(rhythms: dict[str, Any]) -> list[str]:
    lines = [
        f"{rhythm}: {counted(found['count'], 'episode')}, {span(found['duration_s'])}, "
        f"{percent(found['burden'])} of readable time (looks like {RHYTHM_NAMES[rhythm]})"
        for rhythm, found in rhythms.items()
        if found["count"]
    ]
    were_looked_for = any(found["burden"] is not None for found in rhythms.values())
    return ["no rhythm episodes were marked"] if were_looked_for and not lines else lines


def _stems(files: Sequence[Path]) -> list[str]:
    """Output names. A stem that is taken, in any case of letters, gains `_2`, `_3` and so on."""
    own = [_bare(file).name for file in files]
    reserved = {stem.casefold() for stem in own}
    used: set[str] = set()
    stems = []
    for stem in own:
        candidate, number = stem, 1
        while candidate.casefold() in (used if number == 1 else used | reserved):
            number += 1
            candidate = f"{stem}_{number}"
        used.add(candidate.casefold())
        stems.append(candidate)
    return stems


def _bare(file: Path) -> Path:
    stem = Path(file.stem).stem if file.suffix.lower() == ".gz" else file.stem
    return file.parent / stem


def _beats_file(file: Path, extension: str) -> Path:
    return Path(f"{_bare(file)}.{extension.removeprefix('.')}")


def _duration(recording: Recording) -> str:
    seconds = recording.duration
    if seconds < 120:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def _warn(message: str) -> None:
    tqdm.write(f"warning: {message}", sys.stderr)
