"""Beat and episode scores for a folder of annotation files against a folder of references."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.core.events import RHYTHMS
from ecgtorch.io import read
from ecgtorch.io.annotations import Annotations, annotated_stem, annotation_file, read_annotations
from ecgtorch.io.assemble import blaming
from ecgtorch.io.formats.text.marks import TICKS_A_SECOND
from ecgtorch.io.formats.wfdb.header import read_timing
from ecgtorch.scoring import ec57
from ecgtorch.scoring.episodes import (
    Tally,
    count,
    has_rhythm_notes,
    noted_episodes,
    pool,
    pooled_dict,
)
from ecgtorch.scoring.events import EventTally, count_events, table_rows

_FIGURES = ("Se", "+P", "F1")
_BEAT_HEADINGS = [f"{kind} {figure}" for kind in ("QRS", "S", "V") for figure in _FIGURES]
_EPISODE_HEADINGS = [f"{rhythm} {what}" for rhythm in RHYTHMS for what in ("s", *_FIGURES)]


@dataclass(frozen=True, eq=False)
class Scores:
    """The result of `score`. `str(scores)` is the text that `ecgtorch score` prints.

    Figures are fractions, or None for 0/0. Their keys join `qrs`, `sveb` or `veb` to `sensitivity`,
    `ppv` or `f1`, as in `veb_f1`.
    """

    matrices: Mapping[str, ec57.Matrix]
    """Each record's 7 × 7 counts over `NSVFQOX`, with the reference as rows and the test as
    columns. All zeros where the reference marks rhythms and no beats."""
    episodes: Mapping[str, Mapping[str, Tally]] = field(default_factory=dict)
    """Seconds by record and rhythm, where both the reference and the test have rhythm notes."""
    without_test_notes: Sequence[str] = ()
    """The records whose episodes are not scored because only the reference has rhythm notes."""
    events: Mapping[str, Mapping[str, EventTally]] = field(default_factory=dict)
    """By record and kind: runs of V and S beats, and the seconds of block and pacing."""

    @property
    def matrix(self) -> ec57.Matrix:
        """The sum of all the records' matrices."""
        return ec57.pool(self.matrices.values())

    @property
    def gross(self) -> dict[str, float | None]:
        """The figures of all the records' beats together."""
        return ec57.gross(self.matrices.values())

    @property
    def average(self) -> dict[str, float | None]:
        """The mean of each figure over the records where it is defined."""
        return ec57.average(self.matrices.values())

    @property
    def gross_episodes(self) -> dict[str, Tally]:
        """The seconds of each rhythm, summed over the records."""
        return pool(self.episodes.values())

    @property
    def gross_events(self) -> dict[str, EventTally]:
        """The tallies of `events`, summed over the records."""
        return pool(self.events.values())

    def to_dict(self) -> dict[str, Any]:
        """Ready for JSON. Ratios are `[hits, total]`, and `fractions` holds their values and F1."""
        return {
            "records": {
                name: _describe(matrix, self.episodes.get(name, {}))
                for name, matrix in self.matrices.items()
            },
            "gross": _describe(self.matrix, self.gross_episodes),
            "average": {"fractions": self.average},
            "events": pooled_dict(self.events),
        }

    def table(self) -> str:
        """Beats: percentages for each record, gross and average, and the matrix. Then the rest."""
        parts = [self._beat_table()] if self.matrix.any() or not self.episodes else []
        if self.episodes:
            parts.append(self._episode_table())
        if rows := table_rows(pooled_dict(self.events)):
            parts.append("\n".join(_align(rows)))
        if self.without_test_notes:
            names = ", ".join(self.without_test_notes) if self.episodes else "any record"
            parts.append(f"Episodes are not scored for {names}: the test has no rhythm notes.")
        return "\n\n".join(parts)

    __str__ = table

    def _episode_table(self) -> str:
        rows = [["Record", *_EPISODE_HEADINGS]]
        for name, tallies in [*self.episodes.items(), ("Gross", self.gross_episodes)]:
            rows.append([name])
            for tally in (tallies.get(rhythm, Tally()) for rhythm in RHYTHMS):
                rows[-1] += [f"{tally.reference_s:.1f}", *map(ec57.percent, tally.figures.values())]
        heading, *records, gross = _align(rows)
        rule = "-" * len(heading)
        title = "Episodes, by time over whole records. s: the reference's seconds in the rhythm."
        return "\n".join([title, heading, rule, *records, rule, gross])

    def _beat_table(self) -> str:
        figures = [(name, ec57.figures(matrix)) for name, matrix in self.matrices.items()]
        figures += [("Gross", self.gross), ("Average", self.average)]
        lines = _align(
            [["Record", *_BEAT_HEADINGS]]
            + [[name, *map(ec57.percent, values.values())] for name, values in figures]
        )
        rule = "-" * len(lines[0])
        counts = [
            [name, *map(str, row)] for name, row in zip(ec57.CLASSES, self.matrix, strict=True)
        ]
        for row in counts[-2:]:
            row[-2:] = "", ""
        return "\n".join(
            [
                *[lines[0], rule, *lines[1:-2], rule, *lines[-2:]],
                "",
                "All beats. Rows are the reference, columns the test. O: no beat. X: unreadable.",
                *_align([["", *ec57.CLASSES.lower()], *counts]),
            ]
        )


def score(
    reference_dir: str | PathLike[str],
    test_dir: str | PathLike[str],
    *,
    test: str,
    reference: str = "atr",
    learning_period: float = 300.0,
    window: float = 0.15,
    records: Iterable[str | int] | None = None,
) -> Scores:
    """Score `test_dir/NAME.TEST` against `reference_dir/NAME.REFERENCE` by the rules of EC57.

    Where both files of a record have rhythm notes, its episodes are scored too, by time and from
    the record's start. So are runs of beats, block and pacing.

    Args:
        reference_dir: The folder of the reference annotations.
        test_dir: The folder of the annotations to score.
        test: Their extension: of WFDB annotations such as `ect`, or of text such as `beats.csv`.
        reference: The extension of the references.
        learning_period: The seconds at the start of each record whose beats are not scored.
        window: Two beats pair if they are at most this many seconds apart.
        records: The names to score. The default is all that have a reference.

    Returns:
        The counts and figures, for each record and overall.

    Examples:
        >>> import ecgtorch
        >>> from ecgtorch.io.simulator import simulate, write_record
        >>> write_record("demo", simulate(seed=0))
        >>> ecgtorch.score(".", ".", test="atr", learning_period=0).gross["qrs_f1"]
        1.0
    """
    ec57.check_options(learning_period, window)
    truth = _Folder(Path(reference_dir), reference.removeprefix("."))
    found = _Folder(Path(test_dir), test.removeprefix("."))
    if isinstance(records, str):
        records = [records]
    names = _find_records(truth, found) if records is None else list(map(str, records))
    if not names:
        raise EcgtorchError("--records names no record")
    _require_files(truth, names, "reference")
    _require_files(found, names, "test")
    matrices, episodes, events, without_test_notes = {}, {}, {}, []
    for name in names:
        record = _read_record(truth, found, name)
        matrices[name] = _match_beats(record, learning_period, window)
        length = round(max(map(record.last_second, (record.reference, record.test))) * record.fs)
        events[name] = count_events(record.reference, record.test, record.fs, length)
        if has_rhythm_notes(record.reference) and has_rhythm_notes(record.test):
            reported = noted_episodes(record.test, record.fs, length)
            episodes[name] = count(record.reference, reported, record.fs, length)
        elif has_rhythm_notes(record.reference):
            without_test_notes.append(name)
    return Scores(matrices, episodes, without_test_notes, events)


@dataclass(frozen=True)
class _Record:
    file: Path
    reference: Annotations
    test: Annotations
    fs: float
    length: int | None

    def last_second(self, marks: Annotations) -> float:
        """The end of the record, or where no header states it, the last of `marks`."""
        if self.length:
            return self.length / self.fs
        return marks.samples.max(initial=0) / (marks.fs or self.fs)


@dataclass(frozen=True)
class _Folder:
    path: Path
    extension: str

    def __post_init__(self) -> None:
        if not self.path.is_dir():
            raise EcgtorchError(f"{self.path}: no such folder")

    def file(self, name: str) -> Path:
        return annotation_file(self.path / name, self.extension)

    def header(self, name: str) -> Path:
        return self.path / f"{name}.hea"


def _find_records(truth: _Folder, found: _Folder) -> list[str]:
    suffix = f".{truth.extension}"
    try:
        files = [file.name for file in truth.path.iterdir() if not file.name.startswith(".")]
    except OSError as error:
        raise EcgtorchError(f"{truth.path}: cannot be read: {error.strerror}") from error
    names = sorted(set(filter(None, (annotated_stem(file, truth.extension) for file in files))))
    if not names:
        raise EcgtorchError(f"{truth.path}: no {suffix} files; --reference sets the extension")
    if not any(truth.header(name).exists() for name in names):
        return names
    # Among whole records, a lone annotation file (MIT-BIH's 102-0.atr) is not one of them.
    return [name for name in names if truth.header(name).exists() or found.file(name).exists()]


def _require_files(folder: _Folder, names: Sequence[str], role: str) -> None:
    missing = [name for name in names if not folder.file(name).exists()]
    if missing:
        others = f" (and {len(missing) - 1} more)" if len(missing) > 1 else ""
        raise EcgtorchError(
            f"{folder.file(missing[0])}: no such {role} annotation file{others}; "
            f"--{role} sets the extension, and --records picks the records"
        )


def _read_record(truth: _Folder, found: _Folder, name: str) -> _Record:
    reference = read_annotations(truth.file(name))
    # A file of no bytes is how some programs say that they found no beat.
    is_blank = found.file(name).is_file() and not found.file(name).stat().st_size
    test = Annotations([], []) if is_blank else read_annotations(found.file(name))

    fs, length = _timing(truth.header(name))
    reference, test = (_with_rate(marks, truth.header(name)) for marks in (reference, test))
    fs = fs or _shared_rate(reference, test)
    if not fs:
        raise EcgtorchError(
            f"{truth.file(name)}: the sampling rate is stated neither here nor in a {name}.hea"
        )
    return _Record(truth.file(name), reference, test, fs, length)


def _match_beats(record: _Record, learning_period: float, window: float) -> ec57.Matrix:
    reference = record.reference
    if has_rhythm_notes(reference) and not len(reference.beats()):
        return ec57.pool([])
    duration = record.last_second(reference)
    if learning_period and duration <= learning_period:
        raise EcgtorchError(
            f"{record.file}: the record lasts {duration:.4g} s, no longer than the learning "
            f"period of {learning_period:g} s; --learning-period 0 scores all of it"
        )
    return ec57.match(
        reference,
        record.test,
        record.fs,
        learning_period=learning_period,
        window=window,
        length=record.length,
    )


def _timing(header: Path) -> tuple[float | None, int | None]:
    with blaming(header):
        return read_timing(header) if header.exists() else (None, None)


def _shared_rate(reference: Annotations, test: Annotations) -> float | None:
    """The rate of a record without a header. A table's bare samples count at the other file's."""
    reference_fs, test_fs = (None if m.fs == TICKS_A_SECOND else m.fs for m in (reference, test))
    if reference_fs or reference.counts_frames:
        return reference_fs
    return test_fs or (reference.fs if test.fs or not len(test) else None)


def _with_rate(marks: Annotations, header: Path) -> Annotations:
    """A table counts the ECG's samples, of which a WFDB record may have several to a frame."""
    if marks.fs or marks.counts_frames:
        return marks
    try:
        fs = read(header).fs
    except EcgtorchError:  # scoring needs no signal
        return marks
    return Annotations(marks.samples, marks.symbols, marks.subtypes, marks.notes, fs)


def _describe(matrix: ec57.Matrix, episodes: Mapping[str, Tally]) -> dict[str, Any]:
    ratios = {name: list(ratio) for name, ratio in ec57.ratios(matrix).items()}
    described = {"matrix": matrix.tolist(), **ratios, "fractions": ec57.figures(matrix)}
    if episodes:
        described["episodes"] = {rhythm: tally.to_dict() for rhythm, tally in episodes.items()}
    return described


def _align(rows: list[list[str]]) -> list[str]:
    name_width = max(len(row[0]) for row in rows)
    cell_width = max(len(cell) for row in rows for cell in row[1:]) + 2
    return [
        (name.ljust(name_width) + "".join(cell.rjust(cell_width) for cell in cells)).rstrip()
        for name, *cells in rows
    ]
