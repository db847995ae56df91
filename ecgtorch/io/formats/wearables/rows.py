"""Tables with all of a recording, or a packet of it, in one cell: Withings and Fitbit."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io.channel import Channel, Contents, Request
from ecgtorch.io.formats.general.json import read_tree
from ecgtorch.io.formats.shared.files import whole_text
from ecgtorch.io.formats.text.numbers import number_list
from ecgtorch.io.names import is_other_signal

_LIST = re.compile(
    r'"?\[([-+\w.,;\s]*+)\]"?'
    r'|"(-?\d++(?:\.\d++)?[, ][-+\d.,\s]{12,}+)"'
    r"|(?<=[;\t])(-?\d++(?:,-?\d++){8,}+)"
)
_STAND_IN = "\x1f"
_MAKERS_COLUMNS = ("wearposition", "waveform_samples")
_MOST_MILLIVOLTS = 50


def read(request: Request) -> Iterator[Contents]:
    rows = _rows(whole_text(request.path))
    if not rows:
        raise EcgtorchError("is empty: it has a heading, and no recording")
    is_withings, is_fitbit = (column in rows[0] for column in _MAKERS_COLUMNS)
    if is_withings or is_fitbit:
        key = "signal" if is_withings else "waveform_samples"
        for number, row in enumerate(rows, 1):
            if isinstance(row.get(key), str) and row[key]:
                raise EcgtorchError(f"is truncated or damaged: row {number} has no whole signal")
        rows = [row for row in rows if not is_other_signal(str(row.get("type")))]  # heart sounds
        rows = [{"ECG": row.pop(key, None), **row} for row in rows]
    for contents in read_tree(rows, request):
        yield (
            replace(contents, channels=list(map(_in_unit, contents.channels)))
            if is_withings
            else contents
        )


def _rows(text: str) -> list[dict[str, Any]]:
    """The lists are lifted out first, since they may be unquoted or too long for `csv`."""
    lists: list[str] = []

    def lift(match: re.Match[str]) -> str:
        lists.append(match[match.lastindex or 0])
        return f"{_STAND_IN}{len(lists) - 1}"

    def value(cell: Any) -> Any:
        is_list = isinstance(cell, str) and cell.startswith(_STAND_IN)
        return number_list(lists[int(cell[1:])]) if is_list else cell

    titled = re.search(rf"(?i)(?<![^\r\n])[^\r\n]*(?:{'|'.join(_MAKERS_COLUMNS)})", text[:4096])
    heading, *body = re.split(r"\r\n?|\n", text[titled.start() if titled else 0 :], maxsplit=1)
    separator = max(",;\t", key=heading.count)
    keys = [key.strip('" ').lower() for key in heading.split(separator)]
    lines = io.StringIO(_LIST.sub(lift, "".join(body)), None)
    table = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return [dict(zip(keys, map(value, cells), strict=False)) for cells in table if any(cells)]


def _in_unit(channel: Channel) -> Channel:
    """Withings writes µV or mV, depending on the device. The signal's height shows which."""
    height = max(map(np.ptp, channel.excerpts()), default=0)
    return replace(channel, unit="uV" if height > _MOST_MILLIVOLTS else "mV")
