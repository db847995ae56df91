"""What the benchmarks share: a timed comparison with a peer, and real beats to run it on."""

import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.features.base import REACH
from ecgtorch.io import read
from ecgtorch.io.annotations import BEAT_SYMBOLS, read_annotations

__all__ = [
    "FS",
    "Beats",
    "Row",
    "in_turns",
    "median_seconds",
    "mitdb_beats",
    "mitdb_records",
    "seconds",
]

FS = 360.0
BEFORE, AFTER = 108, 144


@dataclass(frozen=True)
class Row:
    work: str
    peer: str
    ours: float
    theirs: float
    target: float
    """The most that `ratio` may be."""
    unit: str = "s"

    @property
    def ratio(self) -> float:
        return self.ours / self.theirs


def seconds(work: Callable[[], object], device: str = "cpu") -> float:
    """The wall time of one call, including what it queued on `device`."""
    start = time.perf_counter()
    work()
    if torch.device(device).type != "cpu":
        torch.get_device_module(torch.device(device).type).synchronize()
    return time.perf_counter() - start


def median_seconds(work: Callable[[], object], device: str = "cpu", repeats: int = 5) -> float:
    """The median of `repeats` calls, after one more to warm up."""
    return in_turns([work], partial(seconds, device=device), repeats)[0]


def in_turns(works: Sequence[Any], measure: Callable[[Any], Any], repeats: int) -> list[Any]:
    """The median of what `measure` gives for each work, after one turn to warm up.

    They take turns, so that a busy spell of the machine slows all.
    """
    turns = [[measure(work) for work in works] for _ in range(repeats + 1)][1:]
    return np.median(turns, 0).tolist()


def mitdb_records() -> list[Path]:
    """The headers of the MIT-BIH records."""
    folder = Path(os.environ.get("ECGTORCH_DATA", ".")) / "mitdb"
    if not (headers := sorted(folder.glob("*.hea"))):
        raise EcgtorchError(f"no records in {folder}: set ECGTORCH_DATA to the folder of mitdb")
    return headers


class Beats(NamedTuple):
    windows: NDArray[np.float32]
    """`(n, BEFORE + AFTER)` in mV."""
    rr: NDArray[np.float32]
    labels: NDArray[np.int64]
    """0 for normal, 1 for ventricular, 2 for any other."""

    def around_peak(self, length: int) -> NDArray[np.float32]:
        """The windows cut down to `length` samples, centred on R unless they are whole."""
        start = 0 if length == BEFORE + AFTER else BEFORE - length // 2
        return np.ascontiguousarray(self.windows[:, start : start + length])


@cache
def mitdb_beats() -> Beats:
    """The beats of all records, in a shuffled order that is the same on each run."""
    windows, rr, symbols = [], [], []
    for header in mitdb_records():
        signal, marks = read(header).signal, read_annotations(header.with_suffix(".atr"))
        inside = (marks.samples >= BEFORE) & (marks.samples <= len(signal) - AFTER)
        beats = inside & np.isin(marks.symbols, BEAT_SYMBOLS)
        windows.append(sliding_window_view(signal, BEFORE + AFTER)[marks.samples[beats] - BEFORE])
        intervals = np.pad(np.diff(marks.samples[beats]) / FS, REACH, "median")
        rr.append(sliding_window_view(intervals.astype(np.float32), 2 * REACH))
        symbols.append(marks.symbols[beats])
    symbol = np.concatenate(symbols)
    labels = np.select([symbol == "N", symbol == "V"], [0, 1], 2)
    order = np.random.default_rng(0).permutation(len(labels))
    return Beats(np.concatenate(windows)[order], np.concatenate(rr)[order], labels[order])
