"""The steps from a text file to a recording."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io import limits, names
from ecgtorch.io.channel import Channel, Contents, Request, Values, fetch_from
from ecgtorch.io.formats.text import preamble, source
from ecgtorch.io.formats.text.header import Heading, find_headings
from ecgtorch.io.formats.text.layout import Layout, Opening, find_layout
from ecgtorch.io.formats.text.numbers import UNREADABLE
from ecgtorch.io.formats.text.roles import Field, Roles, find_roles
from ecgtorch.io.formats.text.sideways import turned_upright
from ecgtorch.io.formats.text.streams import find_stream_column
from ecgtorch.io.formats.text.table import BLANK, compact, read_columns
from ecgtorch.io.leads.choice import candidates, refuse_beats
from ecgtorch.io.leads.companions import LEADS_IN_USE, by_name
from ecgtorch.io.timing.axis import time_axis

Blocks = Callable[[], Iterable[str]]
SizeCheck = Callable[[float | None], None]
"""Refuses a table that is too large, given its rate if that is known."""

HEAD_LINES = 4000
MOST_UNREADABLE = 0.2


def read(request: Request) -> Iterator[Contents]:
    check_size = partial(source.check_size, request.path)
    yield read_table(partial(source.blocks, request.path), request, check_size)


def read_table(
    blocks: Blocks, request: Request, check_size: SizeCheck = lambda fs: None
) -> Contents:
    """The recording in a table, which `blocks` gives afresh at each call."""
    if upright := turned_upright(blocks()):
        blocks = [upright].copy
    opening = _opening(blocks)
    if not (column := find_stream_column(opening)):
        return _read_rows(blocks, opening, request, check_size)
    check_size(None)
    channels: list[Channel] = []
    notes = ["only the rows of the ECG were read"]
    for stream in column.ecg_streams(blocks()):
        rows = partial(column.rows_of, stream, blocks)
        contents = _read_rows(rows, _opening(rows), replace(request, lead=None), lambda fs: None)
        notes += [note for note in contents.notes if note not in notes]
        channels += [replace(c, name=_in_stream(c, stream, contents)) for c in contents.channels]
    return Contents(channels, notes)


def _opening(blocks: Blocks) -> Opening:
    return Opening.of(next(iter(blocks()), "")[: 8 * source.BLOCK_CHARACTERS].split("\n"))


def _in_stream(channel: Channel, stream: str, contents: Contents) -> str:
    """A stream's values take its name, unless their column has a better one."""
    if names.kind_of(channel.name) or any(names.is_ecg(c.name) for c in contents.channels):
        return channel.name
    return (names.kind_of(stream) or "ECG") if len(contents.channels) == 1 else channel.name


def _read_rows(
    blocks: Blocks, opening: Opening, request: Request, check_size: SizeCheck
) -> Contents:
    fs, lead = request.fs, request.lead
    lines, layout = opening.lines, find_layout(opening)
    above = lines[: layout.first_line]
    roles = _roles(lines, layout)
    headings = _signal_headings(roles, above)
    # Names alone may refuse the file, or tell which columns are worth parsing.
    outline = [Channel(h.name, limits.MIN_FS, 0, fetch_from(np.empty(0)), h.unit) for h in headings]
    likely = candidates(outline, lead)
    wanted = likely
    if names.is_ecg(headings[likely[0]].name):
        wanted = [
            likely[0],
            *(by_name(outline, likely[0])[:LEADS_IN_USE] if lead is None else []),
        ]
    stated = limits.only_rate(roles.rates or preamble.keyed_rates(above), fs)
    if stated is None and not (roles.timer and roles.timer.tells_time):
        stated = limits.only_rate(preamble.unkeyed_rates(above), fs)
    if stated or fs:
        limits.check_rate(fs or stated or 0)
    check_size(fs or stated)
    if not roles.timer and len(roles.signals[0].head) >= HEAD_LINES:
        limits.settle_rate(stated, fs)  # without a rate, the rest need not be parsed

    table = _Table(blocks, layout, roles, wanted)
    clock = roles.timer.clock(table.ticks) if roles.timer else None
    axis = time_axis(table.n_rows, clock, stated, fs)
    del clock, table.ticks  # as large as the signal, and no longer needed
    channels = [
        axis.channel(heading.name, partial(table.fetch, index), heading.unit, field.head)
        for index, (heading, field) in enumerate(zip(headings, roles.signals, strict=True))
    ]
    return Contents(channels, [*axis.notes, *table.notes])


def _roles(lines: list[str], layout: Layout) -> Roles:
    headings = find_headings(lines, layout)
    head = read_columns(
        ["\n".join(lines[: layout.first_line + HEAD_LINES])], layout, layout.columns
    )
    refuse_beats(head)
    pairs = zip(layout.columns, head, strict=True)
    roles = find_roles(
        [Field(column, headings[column.position], values) for column, values in pairs]
    )
    if not roles.signals:
        raise EcgtorchError("is not a waveform: it holds only times, counters or text")
    limits.check_channel_count(len(roles.signals))
    return roles


def _signal_headings(roles: Roles, above: list[str]) -> list[Heading]:
    unit = preamble.stated_unit(above)
    lead = preamble.stated_lead(above) if len(roles.signals) == 1 else ""
    return [
        Heading(field.heading.name or lead or f"signal {index}", field.heading.unit or unit)
        for index, field in enumerate(roles.signals)
    ]


class _Table:
    """The rows that are samples. Columns beyond the `wanted` ones are parsed only on demand."""

    def __init__(self, blocks: Blocks, layout: Layout, roles: Roles, wanted: list[int]) -> None:
        self._read = lambda fields: read_columns(blocks(), layout, [f.column for f in fields])
        self._signals = roles.signals
        timers = [roles.timer] if roles.timer else []
        parsed = self._read([*(roles.signals[index] for index in wanted), *timers])
        ticks = parsed.pop() if timers else None
        self._rows = _sample_rows(parsed[0], ticks)
        self._order = slice(None, None, -1 if ticks is not None and _is_newest_first(ticks) else 1)
        self.notes = _notes_on(parsed[0][self._rows])
        self.ticks = np.empty(0) if ticks is None else self._kept(ticks)
        self.ticks[np.isinf(self.ticks)] = np.nan
        self._values = {index: compact(self._kept(parsed.pop(0))) for index in wanted}
        self.n_rows = len(self._values[wanted[0]])

    def fetch(self, index: int, start: int, stop: int) -> NDArray:
        if index not in self._values:
            self._values[index] = compact(self._kept(self._read([self._signals[index]])[0]))
        return self._values[index][start:stop]

    def _kept(self, values: Values) -> Values:
        return values[self._rows][self._order]


def _sample_rows(values: Values, ticks: Values | None) -> slice | NDArray[np.bool_]:
    """Which rows are samples: not a footer and, in a table with times, not lines without one."""
    if ticks is not None:
        is_sample = np.isfinite(ticks) | (np.isnan(ticks) & np.isfinite(values))
        is_sample[_rows_of_other_streams(values, ticks)] = False
        if len(ticks) > 50 and np.isfinite(ticks[1:50]).all():
            is_sample[0] = np.isfinite(ticks[0])  # a row of counts, as Biopac writes one
        last = ticks[-1000:][np.isfinite(ticks[-1000:])]
        if len(last) > 2 and abs(last[-1] - last[-2]) > 10 * np.ptp(last[:-1]) > 0:
            is_sample[-1] = False  # a row of totals, or a line that was cut off
        return slice(None) if is_sample.all() else is_sample
    return slice(len(values) - int(np.argmin(np.isinf(values[::-1]))))


def _rows_of_other_streams(values: Values, ticks: Values) -> NDArray[np.int64]:
    """Rows without an ECG value that are not gaps: the samples around them are one step apart."""
    empty = np.flatnonzero(np.isnan(values))
    if not len(empty) or len(filled := np.flatnonzero(~np.isnan(values))) < 3:
        return empty[:0]
    step = np.median(np.abs(np.diff(ticks[filled[:HEAD_LINES]])))
    after = np.searchsorted(filled, empty).clip(1, len(filled) - 1)
    is_between = (filled[0] < empty) & (empty < filled[-1])
    return empty[
        is_between & (np.abs(ticks[filled[after]] - ticks[filled[after - 1]]) < 1.4 * step)
    ]


def _is_newest_first(ticks: Values) -> bool:
    head = ticks[:HEAD_LINES]
    return bool(np.sum(head[1:] < head[:-1]) > 10 * np.sum(head[1:] > head[:-1]) + 2)


def _notes_on(values: Values) -> list[str]:
    unreadable, blank = np.count_nonzero(values == UNREADABLE), np.count_nonzero(values == BLANK)
    if unreadable > MOST_UNREADABLE * len(values):
        raise EcgtorchError(
            f"is not a waveform: {unreadable} of its {len(values)} rows hold no number"
        )
    counts = {"blank line(s)": blank, "row(s) without a number": unreadable}
    return [
        f"{count} {what} are kept as missing samples" for what, count in counts.items() if count
    ]
