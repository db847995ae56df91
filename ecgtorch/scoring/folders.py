"""EC57 scores for a folder of annotation files against a folder of references."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from ecgtorch.errors import EcgtorchError
from ecgtorch.io.annotations import Annotations, read_annotations
from ecgtorch.scoring import ec57

__all__ = ["Scores", "score"]

_HEADINGS = [f"{kind} {figure}" for kind in ("QRS", "S", "V") for figure in ("Se", "+P", "F1")]


@dataclass(frozen=True, eq=False)
class Scores:
    """The EC57 matrix of each record, and the figures that follow. `str` gives the table."""

    matrices: Mapping[str, ec57.Matrix]

    @property
    def matrix(self) -> ec57.Matrix:
        """All the records pooled."""
        return ec57.pool(self.matrices.values())

    @property
    def gross(self) -> dict[str, float | None]:
        return ec57.gross(self.matrices.values())

    @property
    def average(self) -> dict[str, float | None]:
        return ec57.average(self.matrices.values())

    def to_dict(self) -> dict[str, Any]:
        """Ready for JSON. Ratios are `[hits, total]`, and `fractions` holds their values and F1."""
        return {
            "records": {name: _describe(matrix) for name, matrix in self.matrices.items()},
            "gross": _describe(self.matrix),
            "average": {"fractions": self.average},
        }

    def table(self) -> str:
        """Percentages for each record, gross and average, then the pooled matrix."""
        figures = [(name, ec57.figures(matrix)) for name, matrix in self.matrices.items()]
        figures += [("Gross", self.gross), ("Average", self.average)]
        lines = _align(
            [["Record", *_HEADINGS]]
            + [[name, *map(_percent, values.values())] for name, values in figures]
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

    __str__ = table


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
    """Score `test_dir/NAME.TEST` against `reference_dir/NAME.REFERENCE`, beat by beat.

    `test` and `reference` are file extensions. The first `learning_period` seconds of a record are
    not scored, and beats pair when they are at most `window` seconds apart. `records` names the
    records to score; the default is all that have a reference.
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
    return Scores(
        {name: _score_record(truth, found, name, learning_period, window) for name in names}
    )


@dataclass(frozen=True)
class _Folder:
    path: Path
    extension: str

    def __post_init__(self) -> None:
        if not self.path.is_dir():
            raise EcgtorchError(f"{self.path}: no such folder")

    def file(self, name: str) -> Path:
        return self.path / f"{name}.{self.extension}"

    def header(self, name: str) -> Path:
        return self.path / f"{name}.hea"


def _find_records(truth: _Folder, found: _Folder) -> list[str]:
    suffix = f".{truth.extension}"
    try:
        files = [file.name for file in truth.path.iterdir() if not file.name.startswith(".")]
    except OSError as error:
        raise EcgtorchError(f"{truth.path}: cannot be read: {error.strerror}") from error
    names = sorted(file.removesuffix(suffix) for file in files if file.endswith(suffix))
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


def _score_record(
    truth: _Folder, found: _Folder, name: str, learning_period: float, window: float
) -> ec57.Matrix:
    reference = read_annotations(truth.file(name))
    # A file of no bytes is how some programs say that they found no beat.
    is_blank = found.file(name).is_file() and not found.file(name).stat().st_size
    test = Annotations([], []) if is_blank else read_annotations(found.file(name))

    fs, length = _rate_and_length(truth.header(name))
    fs = fs or reference.fs
    if not fs:
        raise EcgtorchError(
            f"{truth.file(name)}: the sampling rate is stated neither here nor in a {name}.hea"
        )
    duration = length / fs if length else reference.samples.max(initial=0) / (reference.fs or fs)
    if learning_period and duration <= learning_period:
        raise EcgtorchError(
            f"{truth.file(name)}: the record lasts {duration:.4g} s, no longer than the learning "
            f"period of {learning_period:g} s; --learning-period 0 scores all of it"
        )
    return ec57.match(
        reference, test, fs, learning_period=learning_period, window=window, length=length
    )


def _rate_and_length(header: Path) -> tuple[float | None, int | None]:
    """From a header's record line, `NAME SIGNALS [RATE[/COUNTER] [LENGTH]]`.

    wfdb is no use here: where the rate is absent, it assumes 250 Hz.
    """
    try:
        lines = header.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    except FileNotFoundError:
        return None, None
    except OSError as error:
        raise EcgtorchError(f"{header}: cannot be read: {error.strerror}") from error
    try:
        _, signals, *rest = next(words for line in lines if (words := line.split("#")[0].split()))
        fs = float(re.split(r"[/(]", rest[0])[0]) if rest else None
        length = int(rest[1]) if len(rest) > 1 else 0
        if signals.isdigit() and length >= 0 and (fs is None or 0 < fs < math.inf):
            return fs, length or None
    except (StopIteration, ValueError):
        pass
    raise EcgtorchError(f"{header}: not a valid WFDB header")


def _describe(matrix: ec57.Matrix) -> dict[str, Any]:
    ratios = {name: list(ratio) for name, ratio in ec57.ratios(matrix).items()}
    return {"matrix": matrix.tolist(), **ratios, "fractions": ec57.figures(matrix)}


def _percent(fraction: float | None) -> str:
    return "-" if fraction is None else f"{100 * fraction:.2f}"


def _align(rows: list[list[str]]) -> list[str]:
    first = max(len(row[0]) for row in rows)
    other = max(len(cell) for row in rows for cell in row[1:]) + 2
    return [
        (name.ljust(first) + "".join(cell.rjust(other) for cell in cells)).rstrip()
        for name, *cells in rows
    ]
