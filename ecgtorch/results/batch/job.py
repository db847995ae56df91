"""Reading, labelling and writing a group of files, in which a bad one stops no other."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count
from os.path import realpath
from pathlib import Path
from threading import Event
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.findings.beats import LabelledBeats
from ecgtorch.io import Recording
from ecgtorch.io.annotations import annotation_file, read_annotations
from ecgtorch.io.names import stem_of
from ecgtorch.io.reading import openers
from ecgtorch.models.labelling import label
from ecgtorch.models.model import Model
from ecgtorch.results.batch.console import describe
from ecgtorch.results.batch.overview import Row, figures_of
from ecgtorch.results.stored import Labelling, Stored

_OUTPUTS = ("beats.csv", "summary.json", "ect", "report.html")
_SECONDS_AT_ONCE = 1800.0  # of recordings that wait to be labelled together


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


@dataclass
class Entry:
    """What became of one recording."""

    file: Path
    stem: str
    error: str = ""
    replaced: bool = False
    lines: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    figures: Row = field(default_factory=dict)


class _Opened(NamedTuple):
    entry: Entry
    recording: Recording
    given: NDArray | None


@dataclass(frozen=True)
class Job:
    model: Model
    options: Options
    inputs: frozenset[str]
    """Real paths, which no output may replace."""
    stems: frozenset[str]
    """The output names of all the batch's files, case-folded."""
    stopped: Event = field(default_factory=Event)

    def run(self, files: Sequence[tuple[Path, str]]) -> list[list[Entry]]:
        """For each file and its output name, the entry of each of its recordings."""
        entries: list[list[Entry]] = [[] for _ in files]
        waiting: list[_Opened] = []
        for (file, stem), own in zip(files, entries, strict=True):
            for opened in () if self.stopped.is_set() else self._open(file, stem, own):
                waiting.append(opened)
                if sum(one.recording.duration for one in waiting) >= _SECONDS_AT_ONCE:
                    self._finish(waiting)
                    waiting = []
        self._finish(waiting)
        return entries

    def _open(self, file: Path, stem: str, entries: list[Entry]) -> Iterator[_Opened]:
        options, parts = self.options, []
        with _failing_alone(whole := Entry(file, stem)):
            parts = openers(file, options.fs, options.lead)
        entries += [whole] if whole.error else []
        for number, opener in enumerate(parts, 1):
            entries.append(Entry(file, stem if len(parts) == 1 else self._stem(stem, number)))
            with _failing_alone(entries[-1]):
                recording = opener()
                given = given_beats(file, recording, options.beats)[1]
            if not entries[-1].error:
                yield _Opened(entries[-1], recording, given)

    def _stem(self, stem: str, number: int) -> str:
        """Of a file's several recordings. Letters keep it apart from another file's names."""
        names = (f"{stem}_{number}{'b' * n}" for n in count())
        return next(name for name in names if name.casefold() not in self.stems)

    def _finish(self, group: list[_Opened]) -> None:
        if not group or self.stopped.is_set():
            return
        given = [one.given for one in group if one.given is not None] or None
        with _failing_alone(group[0].entry if len(group) == 1 else Entry(Path(), "")):
            for one, beats in zip(
                group, label(self.model, [o.recording for o in group], given), strict=True
            ):
                with _failing_alone(one.entry):
                    self._write(one.entry, one.recording, beats)
            return
        if len(group) > 1:  # samples are read only now, so a fault may show only now
            for one in group:
                self._finish([one])

    def _write(self, entry: Entry, recording: Recording, beats: LabelledBeats) -> None:
        options, file, stem = self.options, entry.file, entry.stem
        earlier = [path for e in _OUTPUTS if (path := options.out / f"{stem}.{e}").exists()]
        for target in earlier:
            if realpath(target) in self.inputs:
                raise EcgtorchError(f"{target}: is an input; choose another --out")
        labelling = Labelling(beats, Path(options.model).absolute().name, options.pause)
        summary = Stored(options.out, stem, recording).write(labelling, report=options.report)
        written = ",".join(_OUTPUTS if options.report else _OUTPUTS[:-1])
        entry.lines, entry.replaced = describe(file, recording, summary), bool(earlier)
        entry.lines.append(
            f"{'replaced' if earlier else 'wrote'} {options.out / stem}.{{{written}}}"
        )

        warn = entry.warnings.append
        if not len(beats) and not beats.episodes:
            warn(f"{file}: no beats were found")
        if not self.model.preprocessing.with_patient and recording.unit is None:
            warn(
                f"{file}: the unit is unknown, and this model may depend on the signal being in mV"
            )
        if not options.report and earlier and earlier[-1].name.endswith(_OUTPUTS[-1]):
            warn(f"{earlier[-1]}: is from an earlier run, and was left as it is")
        notes = "; ".join([*recording.notes, *summary["notes"]])
        entry.figures = figures_of(summary) | {"notes": notes}


def given_beats(
    file: Path, recording: Recording, extension: str | None
) -> tuple[Path, NDArray] | tuple[None, None]:
    """The annotation file that `--beats` means, and its positions."""
    if not extension:
        return None, None
    source = file if recording.name == stem_of(file) else file.with_name(recording.name)
    marks = annotation_file(source, extension)
    return marks, np.unique(read_annotations(marks).beats().positions_on(recording))


@contextmanager
def _failing_alone(entry: Entry) -> Iterator[None]:
    try:
        yield
    except EcgtorchError as error:
        entry.error = str(error)
    except OSError as error:
        entry.error = f"{error.filename or entry.file}: {error.strerror or error}"
    except MemoryError:
        entry.error = f"{entry.file}: too large for this machine's memory"
