"""Files with a line for each channel, as a row vector is saved."""

import re
from collections.abc import Iterable
from itertools import zip_longest

from ecgtorch.io.formats.text.numbers import is_missing, is_number
from ecgtorch.io.formats.text.source import LONGEST_LINE
from ecgtorch.io.limits import MAX_CHANNELS, check_unpacked

MOST_LINES = 32


def turned_upright(blocks: Iterable[str]) -> str | None:
    """The text with its long lines as columns; None unless it has only a few, very long ones."""
    lines: list[str] = []
    for block in blocks:
        lines += filter(str.strip, block.split("\n", 4 * MOST_LINES))
        if len(lines) > MOST_LINES or block.isspace():
            return None
        check_unpacked(sum(map(len, lines)), LONGEST_LINE)
    rows = [_cells(line) for line in lines]
    long = [row for row in rows if len(row) > MAX_CHANNELS]
    if not long or not all(
        is_number(cell) or is_missing(cell) for row in long for cell in row[1:9]
    ):
        return None
    preamble = [line for line, row in zip(lines, rows, strict=True) if len(row) <= MAX_CHANNELS]
    return "\n".join([*preamble, *map(";".join, zip_longest(*long, fillvalue=""))])


def _cells(line: str) -> list[str]:
    line = line.strip(" []")
    counts = {separator: line.count(separator) for separator in (";", "\t", ", ", " ", ",")}
    separator = next((s for s, count in counts.items() if count >= MAX_CHANNELS), ",")
    cells = re.split(" +", line) if separator == " " else line.split(separator)
    return [cell.strip(' "') for cell in cells]
