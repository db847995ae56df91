"""The time axis of a table, from its clock, its stated rate or the user's rate."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io import limits
from ecgtorch.io.channel import Channel, Fetch, Values
from ecgtorch.io.timing.clock import UNIT_NAMES, Clock, infer_unit, unwrap
from ecgtorch.io.timing.gaps import Runs
from ecgtorch.io.timing.order import time_order
from ecgtorch.io.timing.stamps import Fit, fit_stamps

BACKWARD_SLACK = 1.0
"""Seconds by which a stamp may precede the one before it, and still be jitter."""


@dataclass(frozen=True)
class TimeAxis:
    fs: float
    runs: Runs
    notes: list[str]
    source_rows: Values | None = None
    order: NDArray[np.int64] | None = None
    """The table's rows in time order, where they came in another."""

    def channel(
        self, name: str, rows: Fetch, unit: str = "", head: Values | None = None
    ) -> Channel:
        """The channel whose table column `rows` fetches."""

        def ordered(start: int, stop: int) -> NDArray:
            if self.order is None:
                return rows(start, stop)
            wanted = self.order[start:stop]
            return rows(first := int(wanted.min()), int(wanted.max()) + 1)[wanted - first]

        def resampled(start: int, stop: int) -> NDArray:
            assert self.source_rows is not None
            wanted = self.source_rows[start:stop]
            first, last = math.floor(wanted[0]), math.ceil(wanted[-1])
            return np.interp(wanted, np.arange(first, last + 1), ordered(first, last + 1))

        stored = ordered if self.source_rows is None else resampled
        return Channel(name, self.fs, self.runs.n_samples, self.runs.spread(stored), unit, head)


def time_axis(n_rows: int, clock: Clock | None, stated: float | None, fs: float | None) -> TimeAxis:
    """The time axis of `n_rows` rows. Overwrites `clock.ticks`."""
    unit = None
    if clock and not clock.counts_samples:
        unit = clock.unit or infer_unit(clock.ticks, fs or stated)
    if clock is None or unit is None:
        _require_rows(n_rows)
        rate, notes = limits.settle_rate(stated, fs)
        runs = _counted_runs(clock.ticks) if clock else Runs.unbroken(n_rows)
        return TimeAxis(rate, runs, notes + runs.notes(rate))
    if (order := time_order(clock.ticks, unit)) is not None:
        clock = replace(clock, ticks=clock.ticks[order])
    try:
        fit = _fit(clock, unit)
    except _UnusableClockError as fault:
        if not (fs or stated):
            raise EcgtorchError(
                f"{fault}; pass --fs HZ to read the rows as evenly spaced"
            ) from None
        rate, notes = limits.settle_rate(stated, fs)
        return TimeAxis(rate, Runs.unbroken(n_rows), [*notes, f"{fault}, so it was ignored"])
    if stated and not fs and not math.isclose(stated, fit.fs, rel_tol=3 * limits.RATE_TOLERANCE):
        raise EcgtorchError(
            f"is ambiguous: it states {stated:.6g} Hz, but its times give {fit.fs:.6g} Hz; "
            "choose with --fs"
        )
    rate, notes = limits.settle_rate(fit.fs, fs)
    if fs is None:
        notes = [f"{fit.fs:.6g} Hz, from {clock.name}"]
        if clock.unit is None:
            notes[0] += f", read as {UNIT_NAMES[unit]}"
    if order is not None:
        notes.append("some rows were out of order, and were sorted by their times")
        if len(order) < n_rows:
            notes.append(f"{n_rows - len(order)} row(s) came twice, and were read once")
    if fit.source_rows is not None:
        notes.append("the pace of the samples is uneven, so they were resampled")
    return TimeAxis(rate, fit.runs, notes + fit.runs.notes(rate), fit.source_rows, order)


class _UnusableClockError(Exception):
    pass


def _require_rows(n_rows: int) -> None:
    """Refuse a table that is too short at any rate, before the user is asked for one."""
    if n_rows < limits.MIN_FS * limits.MIN_SECONDS:
        raise EcgtorchError(f"is too short to be a waveform: it has {n_rows} row(s) of numbers")


def _fit(clock: Clock, unit: float) -> Fit:
    times, rows = clock.ticks, None
    if not np.isfinite(times).all():
        rows = np.flatnonzero(np.isfinite(times))
        times = times[rows]
    unwrap(times, unit)
    times -= times[:1].copy()
    times *= unit
    if not (telling := _telling(times)).all():
        rows, times = np.flatnonzero(telling) if rows is None else rows[telling], times[telling]
    if len(times) > 1 and len(back := np.flatnonzero(np.diff(times) < -BACKWARD_SLACK)):
        row = back[0] + 1 if rows is None else rows[back[0] + 1]
        raise _UnusableClockError(f"the time in {clock.name} goes backwards at data row {row + 1}")
    if len(times) < 3 or times[-1] <= times[0]:
        _require_rows(len(clock.ticks))
        raise _UnusableClockError(f"the time in {clock.name} does not advance")
    limits.check_duration(times[-1] - times[0])
    return fit_stamps(rows, times, len(clock.ticks))


def _telling(times: Values) -> NDArray[np.bool_]:
    """A mask of the usable stamps: not repeats, and not lone outliers from garbled lines."""
    keep = np.ones(len(times), bool)
    if len(times) < 4:
        return keep
    steps = np.diff(times)
    keep[1:] = steps != 0
    up, down = steps > BACKWARD_SLACK, steps < -BACKWARD_SLACK
    keep[1:-1] &= ~(up[:-1] & down[1:]) & ~(down[:-1] & up[1:])
    keep[-1] &= abs(steps[-1]) <= max(BACKWARD_SLACK, 10 * abs(steps[-2]))  # cut off, or a total
    first, second, third = np.append(np.flatnonzero(keep[:100_000]), [0, 0, 0])[:3]
    # A log begins in mid-line, or in mid-packet.
    wild = abs(steps[0]) > max(BACKWARD_SLACK, 10 * abs(steps[1]))
    keep[0] = not wild and second - first >= third - second - 1
    return keep


def _counted_runs(counter: Values) -> Runs:
    """A sample counter gives no rate, but where it skips, samples were lost."""
    steps = np.diff(counter)
    if np.count_nonzero(steps == 1) < 0.8 * len(steps):
        return Runs.unbroken(len(counter))
    if (modulus := np.nanmax(counter) + 1) in (2**4, 2**8, 2**16):
        steps %= modulus
    steady = np.pad(steps >= 1, 1, constant_values=False)
    skips = np.flatnonzero((steps > 1) & steady[:-2] & steady[2:])  # not around a garbled count
    bounds = np.array([0, *(skips + 1), len(counter)])
    lost = np.cumsum([0, *(steps[skips] - 1)])
    return Runs.placed(bounds, bounds[:-1] + np.minimum(lost, 2.0**53))
