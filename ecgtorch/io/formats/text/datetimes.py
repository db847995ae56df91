"""Cells that hold a time of day, with or without a date, or a duration such as `1:02.500`."""

import re

import numpy as np
from numpy.typing import NDArray

from ecgtorch.io.channel import Values
from ecgtorch.io.formats.text.numbers import UNREADABLE, is_missing
from ecgtorch.io.timing.clock import DAY

# Day and month may come in either order around slashes, so only the time of day counts there.
_DATETIME = re.compile(
    r"""[\s'"\[]*
    (?: (?: (?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)
          | (?P<day_>\d\d?)\.(?P<month_>\d\d?)\.(?P<year_>\d{4})
          | (?P<days>\d+)\ days?
          | \d\d?[-/.\ ](?:\d\d?|[a-z]{3,9})[-/.\ ]\d{2,4}
        ) (?:,?\ +|[T_]) )?
    (?: (?P<hours>\d{1,3}): )? (?P<minutes>\d{1,5}):(?P<seconds>\d\d?)
    (?: [.,](?P<fraction>\d{1,12}) | :(?P<millis>\d{1,3}) )?
    \ ?(?P<half>[ap]m)?
    \ ?(?: Z | UTC | (?P<sign>[-+])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)? )?
    (?: \ \d\d/\d\d/\d{4} )?
    [\s'"\]]*""",
    re.VERBOSE | re.IGNORECASE,
)
_SECONDS_IN = {"days": DAY, "hours": 3600, "minutes": 60, "seconds": 1, "millis": 1e-3}


def is_datetime(cell: str) -> bool:
    return ":" in cell and bool(_DATETIME.fullmatch(cell))


def to_seconds(cells: NDArray[np.str_]) -> Values:
    """Cells differ mostly in their digits, so each pattern is matched once for all its cells."""
    codes = np.ascontiguousarray(cells).view(np.uint32).reshape(len(cells), -1)
    width = max(int(np.strings.str_len(cells).max()), 1)
    text = np.minimum(codes[:, :width], 127).astype(np.uint8)
    digits = text - np.uint8(ord("0"))
    shapes = np.where(digits < 10, np.uint8(ord("0")), text).view(f"S{width}").ravel()
    patterns, which = np.unique(shapes, return_inverse=True)
    groups = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
    seconds = np.empty(len(cells))
    for pattern, rows in zip(np.strings.decode(patterns).tolist(), groups, strict=True):
        if match := _DATETIME.fullmatch(pattern):
            seconds[rows] = _evaluate(match, digits[rows])
        else:
            seconds[rows] = np.nan if is_missing(pattern.strip(" '\"")) else UNREADABLE
    return seconds


def _evaluate(match: re.Match[str], digits: NDArray[np.uint8]) -> Values:
    def field(name: str) -> NDArray[np.int64]:
        start, stop = match.span(name)
        return digits[:, start:stop] @ 10 ** np.arange(stop - start)[::-1]

    seconds = field("fraction") / 10.0 ** len(match["fraction"] or "")
    for name, size in _SECONDS_IN.items():
        seconds += size * field(name)
    if match["half"]:
        seconds += DAY / 2 * ((match["half"].lower() == "pm") - field("hours") // 12)
    if match["sign"]:
        seconds -= int(match["sign"] + "1") * (
            3600 * field("zone_hours") + 60 * field("zone_minutes")
        )
    if match["year"] or match["year_"]:
        year, month, day = (field(name) + field(f"{name}_") for name in ("year", "month", "day"))
        months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
        seconds += DAY * (months.astype("datetime64[D]").astype(np.int64) + day - 1)
    return seconds
