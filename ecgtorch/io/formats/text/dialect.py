"""How the lines of a file split into cells."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ecgtorch.io.formats.text.datetimes import is_datetime
from ecgtorch.io.formats.text.numbers import is_number, signed

LABEL = re.compile(r"(?<![\w:-])([^\W\d]\w*) ?[:=] ?(?=[-+.\d])")
"""The `ecg:` of `ecg:512`, as Arduino sketches print for the serial plotter."""
ARROW = " -> "
"""What the Arduino serial monitor puts after its time stamps."""


@dataclass(frozen=True)
class Dialect:
    separator: str
    """A space stands for any run of white space, and a line feed for a single column."""
    labelled: bool = False

    def clean(self, text: str) -> str:
        text = text.replace(ARROW, self.separator)
        return LABEL.sub("", text) if self.labelled else text

    def split(self, line: str) -> list[str]:
        if self.separator == " ":
            cells = re.findall(r'"[^"]*"|\'[^\']*\'|\S+', line)
        elif '"' in line and self.separator != "\n" and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        else:
            cells = line.split(self.separator)
        return [cell.strip(" \t'\"") for cell in cells]


def find_dialect(body: Sequence[str]) -> Dialect:
    """The dialect of `body`, a sample of lines that are mostly rows of data."""

    def mostly(flags: Sequence[object]) -> bool:
        return sum(map(bool, flags)) > 0.7 * len(flags)

    labelled = mostly([LABEL.match(line.rpartition(ARROW)[2].strip()) for line in body])
    stamped = mostly([ARROW in line for line in body])
    rows = [line.rpartition(ARROW)[2] for line in body]
    rows = [(LABEL.sub("", row) if labelled else row).strip(" ") for row in rows]
    unquoted = [re.sub(r'"[^"]*"', "0", row) for row in rows]
    for separator in "\t;|":
        if mostly([separator in row for row in unquoted]):
            is_padding = separator == "\t" and mostly([",\t" in row for row in unquoted])
            return Dialect("," if is_padding else separator, labelled)
    alone = "\t" if stamped else "\n"
    if _has_decimal_commas([signed(row.rstrip(",")) for row in unquoted]):
        return Dialect(alone, labelled)
    spaced = [row.split() for row in unquoted]
    all_values = [
        len(cells) > 1 and all(_is_value(cell) and cell[-1] != "," for cell in cells)
        for cells in spaced
    ]
    if not mostly(all_values) and mostly(["," in row for row in unquoted]):
        return Dialect(",", labelled)
    return Dialect(" " if mostly([len(cells) > 1 for cells in spaced]) else alone, labelled)


def _is_value(cell: str) -> bool:
    return (is_number(cell) and cell.count(",") + cell.count(".") < 2) or is_datetime(cell)


def _has_decimal_commas(rows: Sequence[str]) -> bool:
    """Whether rows such as `-25,016` are one number each, and not two whole numbers."""
    with_comma = [row for row in rows if "," in row]
    pairs = [
        m
        for row in with_comma
        if (m := re.fullmatch(r"([-+]?[\d. ]*\d),(\d+)([eE][-+]?\d+)?", row))
    ]
    if not pairs or len(pairs) < 0.9 * len(with_comma):
        return False
    wholes, fractions = [pair[1] for pair in pairs], [pair[2] for pair in pairs]
    is_padded = any(re.match(r"0\d", whole) for whole in wholes)
    if is_padded or sum(not whole.lstrip("+-").isdigit() for whole in wholes) > len(pairs) / 2:
        return False
    if len(wholes) > 2 and sorted(set(map(_whole, wholes))) == list(map(_whole, wholes)):
        return False  # a counter or a clock, and a value
    # No whole number is written as 016 or as -0, and no channel is spread over single digits.
    return (
        "-0" in wholes
        or any(re.match(r"0\d", fraction) for fraction in fractions)
        or any(pair[3] for pair in pairs)
        or (max(map(len, fractions)) == 1 and (len(set(fractions)) > 4 or "5" in fractions))
        or sum(map(is_number, rows)) > 1.1 * len(pairs)
    )


def _whole(digits: str) -> float:
    return float(re.sub(r"[. ]", "", digits))
