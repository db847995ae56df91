"""LabChart's text and MATLAB exports: blocks of recording, each with its own start time."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, groupby
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgtorch.io import limits, names
from ecgtorch.io.channel import Channel, Contents, Request, fetch_from
from ecgtorch.io.formats.text import source
from ecgtorch.io.formats.text.numbers import to_number
from ecgtorch.io.formats.text.table import read_rows
from ecgtorch.io.timing.clock import DAY, seconds_per
from ecgtorch.io.timing.gaps import Runs

_HEADER = re.compile(r"^((?:[A-Za-z]+=.*\n+)+)", re.MULTILINE)
_COMMENT = re.compile(r"\t#.*")
_SLACK = 0.05
"""Seconds by which a block may seem to start before the one before it ends."""


@dataclass(frozen=True)
class _Trace:
    name: str
    unit: str
    fs: float
    values: NDArray


@dataclass(frozen=True)
class _Block:
    start: float
    """Seconds since any fixed day; NaN if the file does not say."""
    traces: list[_Trace]

    def follows(self, other: "_Block") -> bool:
        """Whether both can lie on one time axis."""
        channels, other_channels = (
            [(t.name, t.unit, t.fs) for t in block.traces] for block in (self, other)
        )
        end = other.start + len(other.traces[0].values) / other.traces[0].fs
        return channels == other_channels and -_SLACK <= self.start - end < DAY


def read(request: Request) -> Iterator[Contents]:
    source.check_size(request.path, request.fs)
    sections = groupby(_sections(source.blocks(request.path)), itemgetter(0))
    blocks = [_block(header, map(itemgetter(1), rows)) for (_, header), rows in sections]
    return _placed([block for block in blocks if len(block.traces[0].values)])


def from_matlab(variables: Mapping[Any, NDArray]) -> Iterator[Contents]:
    """`data` is one vector, cut by tables that have a row a channel and a column a block."""
    titles, units = (np.ravel(variables.get(key, "")).tolist() for key in ("titles", "unittext"))

    def table(key: str, default: float | None = None) -> NDArray:
        if default is not None and key not in variables:
            return np.full(table("datastart").shape, default)
        return np.reshape(variables[key], (len(titles), -1))

    data, starts = np.ravel(variables["data"]), np.ravel(variables.get("blocktimes", []))
    first, last = table("datastart").astype(int), table("dataend").astype(int)
    blocks = []
    for block in range(first.shape[1]):
        traces = []
        for index in np.flatnonzero(first[:, block] > 0):  # -1 marks a channel that was off
            cell = index, block
            counts = data[first[cell] - 1 : last[cell]].astype(np.float64)
            values = (counts + table("scaleoffset", 0)[cell]) * table("scaleunits", 1)[cell]
            unit = units[number - 1] if (number := int(table("unittextmap", 0)[cell])) > 0 else ""
            traces.append(_trace(titles[index], unit, float(table("samplerate")[cell]), values))
        if traces:
            blocks.append(_Block(starts[block] * DAY if len(starts) else math.nan, traces))
    return _placed(blocks)


def _sections(texts: Iterable[str]) -> Iterator[tuple[tuple[int, str], str]]:
    """Pieces of rows, each with the number and the header of its block."""
    number, header, is_in_header = 0, "", False
    for text in texts:
        for index, piece in enumerate(_HEADER.split(text) if "=" in text else [text]):
            if index % 2:
                header, is_in_header = header * is_in_header + piece, True
                number += 1
            elif piece.strip():
                is_in_header = False
                yield (number, header), _COMMENT.sub("", piece)


def _block(header: str, rows: Iterator[str]) -> _Block:
    lines = (line.rstrip("\t").split("\t") for line in header.split("\n"))
    fields = {key.rstrip("= "): cells for key, *cells in lines}
    interval, _, time_unit = fields["Interval"][0].partition(" ")
    fs = round(1 / (float(interval.replace(",", ".")) * (seconds_per(time_unit) or 1)), 6)
    text = next(rows)
    sample = [line.rstrip("\t").split("\t") for line in text.split("\n", 200)[:200] if line.strip()]
    width, is_timed = max(map(len, sample)), _starts_with_time(sample, fs)
    titles = fields.get("ChannelTitle") or [""] * (len(fields.get("Range", [])) or width - is_timed)
    limits.check_channel_count(count := len(titles))
    # A date and a time may each stand before the channels, of which the last may be blank.
    first = max(width - count, is_timed)
    # A channel is in the unit of its range, unless it has been converted.
    ranges, converted = (
        (fields.get(key, []) + [""] * count)[:count] for key in ("Range", "UnitName")
    )
    units = [
        unit if unit.strip("* ") else extent.strip().rpartition(" ")[2]
        for unit, extent in zip(converted, ranges, strict=True)
    ]
    columns = read_rows(chain([text], rows), "\t", range(first, first + count))
    days = (fields.get("ExcelDateTime") or ["nan"])[0].replace(",", ".")
    traces = zip(titles, units, columns, strict=True)
    return _Block(float(days) * DAY, [_trace(t, unit, fs, values) for t, unit, values in traces])


def _starts_with_time(rows: list[list[str]], fs: float) -> bool:
    first, last = (to_number(row[0].replace(",", "."), ".") for row in (rows[0], rows[-1]))
    return len(rows) > 1 and math.isclose((last - first) * fs, len(rows) - 1, rel_tol=0.02)


def _trace(title: str, unit: str, fs: float, values: NDArray) -> _Trace:
    """In mV if it is a voltage, since the range may change between blocks."""
    size = names.millivolts_per(unit)
    return _Trace(names.printable(title), "mV" if size else unit.strip(), fs, values * (size or 1))


def _placed(blocks: Sequence[_Block]) -> Iterator[Contents]:
    """One recording with gaps, or several where blocks have no common time axis."""
    sessions: list[list[_Block]] = []
    for block in blocks:
        if not sessions or not block.follows(sessions[-1][-1]):
            sessions.append([])
        sessions[-1].append(block)
    for session in sessions:
        onsets = np.nan_to_num([block.start - session[0].start for block in session])
        channels: list[Channel] = []
        notes = []
        for traces in zip(*(block.traces for block in session), strict=True):
            first, rows = traces[0], np.cumsum([0, *(len(trace.values) for trace in traces)])
            runs = Runs.placed(rows, onsets * first.fs)
            fetch = runs.spread(fetch_from(np.concatenate([trace.values for trace in traces])))
            name = first.name or f"signal {len(channels)}"
            channels.append(Channel(name, first.fs, runs.n_samples, fetch, first.unit))
            notes = runs.notes(first.fs)
        yield Contents(channels, notes)
