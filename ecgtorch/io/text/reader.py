"""The steps from a text file to a recording."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgtorch.errors import EcgtorchError
from ecgtorch.io import limits, names
from ecgtorch.io.assemble import select
from ecgtorch.io.channel import Channel, Values, fetch_from
from ecgtorch.io.companions import by_name
from ecgtorch.io.leads import Lead, candidates
from ecgtorch.io.recording import Recording
from ecgtorch.io.text import preamble, source
from ecgtorch.io.text.header import Heading, find_headings
from ecgtorch.io.text.layout import Layout, find_layout
from ecgtorch.io.text.numbers import UNREADABLE
from ecgtorch.io.text.roles import Field, Roles, find_roles
from ecgtorch.io.text.sideways import turned_upright
from ecgtorch.io.text.table import BLANK, read_columns
from ecgtorch.io.time_axis import time_axis

Blocks = Callable[[], Iterable[str]]

HEAD_LINES = 4000
MOST_UNREADABLE = 0.2
OTHERS_AT_ONCE = 2
"""Leads that are parsed along with the main one, since a model is likely to ask for them."""


def read_text(path: Path, fs: float | None, lead: Lead) -> Recording:
    blocks: Blocks = partial(source.blocks, path)
    if upright := turned_upright(blocks()):
        blocks = [upright].copy
    lines = next(iter(blocks()), "")[: 8 * source.BLOCK_CHARACTERS].split("\n")
    layout = find_layout(lines)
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
            *(by_name(outline, likely[0])[:OTHERS_AT_ONCE] if lead is None else []),
        ]
    stated = limits.only_rate(roles.rates or preamble.keyed_rates(above), fs)
    if stated is None and not (roles.timer and roles.timer.tells_time):
        stated = limits.only_rate(preamble.unkeyed_rates(above), fs)
    if stated or fs:
        limits.check_rate(fs or stated or 0)

    table = _Table(blocks, layout, roles, wanted)
    clock = roles.timer.clock(table.ticks) if roles.timer else None
    axis = time_axis(table.n_rows, clock, stated, fs)
    del clock, table.ticks  # as large as the signal, and no longer needed
    channels = [
        axis.channel(heading.name, partial(table.fetch, index), heading.unit, field.head)
        for index, (heading, field) in enumerate(zip(headings, roles.signals, strict=True))
    ]
    return select(path, channels, None, lead, [*axis.notes, *table.notes])


def _roles(lines: list[str], layout: Layout) -> Roles:
    headings = find_headings(lines, layout)
    head = read_columns(
        ["\n".join(lines[: layout.first_line + HEAD_LINES])], layout, layout.columns
    )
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
        self._values = {index: _compact(self._kept(parsed.pop(0))) for index in wanted}
        self.n_rows = len(self._values[wanted[0]])

    def fetch(self, index: int, start: int, stop: int) -> NDArray:
        if index not in self._values:
            self._values[index] = _compact(self._kept(self._read([self._signals[index]])[0]))
        return self._values[index][start:stop]

    def _kept(self, values: Values) -> Values:
        values = values[self._rows][self._order]
        values[np.isinf(values)] = np.nan
        return values


def _compact(values: Values) -> NDArray:
    """Half the memory, unless an offset or a wild value needs the digits."""
    some = values[:: len(values) // 10_000 + 1]
    if not len(some := some[np.isfinite(some)]):
        return values
    low, high = np.quantile(some, [0.25, 0.75])
    is_small = max(np.fmax.reduce(values), -np.fmin.reduce(values)) < 2**24
    return values.astype(np.float32) if is_small and abs(low) <= 1000 * (high - low) else values


def _sample_rows(values: Values, ticks: Values | None) -> slice | NDArray[np.bool_]:
    """All rows but a footer and, where there are times, but the lines that have none."""
    if ticks is not None:
        is_sample = np.isfinite(ticks) | (np.isnan(ticks) & np.isfinite(values))
        last = ticks[-1000:][np.isfinite(ticks[-1000:])]
        if len(last) > 2 and abs(last[-1] - last[-2]) > 10 * np.ptp(last[:-1]) > 0:
            is_sample[-1] = False  # a row of totals, or a line that was cut off
        return slice(None) if is_sample.all() else is_sample
    return slice(len(values) - int(np.argmin(np.isinf(values[::-1]))))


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
