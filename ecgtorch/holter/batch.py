"""Labelling files and folders: the work of `ecgtorch annotate`."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ecgtorch.errors import EcgtorchError, require_positive
from ecgtorch.holter.labelling import annotate, beat_model
from ecgtorch.holter.outputs import write_outputs
from ecgtorch.holter.wording import RHYTHM_NAMES, counted, listed, percent, span
from ecgtorch.io import Recording
from ecgtorch.io.annotations import annotation_file, read_annotations
from ecgtorch.io.discovery import search
from ecgtorch.io.names import printable, stem_of
from ecgtorch.io.reading import openers
from ecgtorch.model import Model

_OUTPUTS = ("beats.csv", "summary.json", "ect", "report.html")
_NAMES_SHOWN = 5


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
    files, passed_over = search(paths)
    inputs = {file.resolve() for file in files}
    if options.beats:
        marks = {annotation_file(file, options.beats).resolve() for file in files}
        files, inputs = [file for file in files if file.resolve() not in marks], inputs | marks
    stems = _Stems(map(stem_of, files))
    labelled = failures = 0
    for file in tqdm(files, unit="file", leave=False, disable=len(files) == 1 or None):
        done, faults = _annotate_file(file, stems, inputs, model, options)
        for fault in faults if done else faults[:1]:  # a file that gives nothing gets one line
            tqdm.write(f"error: {fault}", sys.stderr)
        labelled, failures = labelled + done, failures + len(faults)
    for kind, skipped in passed_over.items():
        names = [printable(str(file), 400) for file in skipped if file.resolve() not in inputs]
        if len(names) > _NAMES_SHOWN + 1:
            names[_NAMES_SHOWN:] = [f"{len(names) - _NAMES_SHOWN} more"]
        if names:
            print(f"Passed over {listed(names)}: {kind}.")
    if labelled + failures > 1:
        print(f"Labelled {labelled} of {labelled + failures} recordings.")
    if labelled:
        print("The labels are a model's. This is research software, and not a diagnosis.")
    return failures


def _annotate_file(
    file: Path, stems: "_Stems", inputs: set[Path], model: Model, options: Options
) -> tuple[int, list[str]]:
    """How many of a file's recordings were labelled, and why each of the others was not."""
    done, faults, own = 0, [], stems.take(stem_of(file))

    @contextmanager
    def failing_alone() -> Iterator[None]:
        try:
            yield
        except EcgtorchError as error:
            faults.append(str(error))
        except MemoryError:
            faults.append(f"{file}: too large for this machine's memory")

    with failing_alone():
        parts = openers(file, options.fs, options.lead)
        for number, opener in enumerate(parts, 1):
            stem = own if len(parts) == 1 else stems.take(f"{own}_{number}", is_own=False)
            with failing_alone():
                for extension in _OUTPUTS:
                    if (target := options.out / f"{stem}.{extension}").resolve() in inputs:
                        raise EcgtorchError(f"{target}: is an input; choose another --out")
                _annotate_recording(file, opener(), stem, model, options)
                done += 1
    return done, faults


def _annotate_recording(
    file: Path, recording: Recording, stem: str, model: Model, options: Options
) -> None:
    given = None
    if options.beats:
        source = file if recording.name == stem_of(file) else file.with_name(recording.name)
        marks = read_annotations(annotation_file(source, options.beats))
        given = marks.beats().positions_on(recording)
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


class _Stems:
    """Output names. A stem that is taken, in any case of letters, gains `_2`, `_3` and so on."""

    def __init__(self, own: Iterable[str]) -> None:
        self._reserved = {stem.casefold() for stem in own}
        self._used: set[str] = set()

    def take(self, stem: str, *, is_own: bool = True) -> str:
        """`is_own` is for an input's own stem, which nothing but that input may take."""
        candidate, number = stem, 1
        while (folded := candidate.casefold()) in self._used or (
            folded in self._reserved and not (is_own and number == 1)
        ):
            number += 1
            candidate = f"{stem}_{number}"
        self._used.add(folded)
        return candidate


def _duration(recording: Recording) -> str:
    seconds = recording.duration
    if seconds < 120:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def _warn(message: str) -> None:
    tqdm.write(f"warning: {message}", sys.stderr)
