"""Whole processes: how long they take to start, and how they grow with the recording."""

import shutil
import struct
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import edfio
import numpy as np
from numpy.typing import NDArray

import ecgtorch
from benchmarks.timing import FS, Row, in_turns, mitdb_records
from ecgtorch.io.annotations import Annotations
from ecgtorch.io.simulator import Simulation, write_csv, write_record

__all__ = ["batch_rows", "rows"]

# A child starts with its parent's peak memory on record, so a small process does the measuring.
_METER = """
import resource, subprocess, sys, time
start = time.perf_counter()
done = subprocess.run([sys.executable, *sys.argv[1:]], capture_output=True, text=True)
if done.returncode:
    sys.exit(done.stderr)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
_GIGABYTE = 1e9 if sys.platform == "darwin" else 1e6  # in the unit of `ru_maxrss`


class Cost(NamedTuple):
    seconds: float
    gigabytes: float


def costs(commands: Sequence[Sequence[str]], repeats: int, out: Path | None = None) -> list[Cost]:
    """The median cost of each Python command line.

    The folder `out` is removed before each, so that none replaces an earlier one's files.
    """

    def once(command: Sequence[str]) -> list[float]:
        if out:
            shutil.rmtree(out, ignore_errors=True)
        output = subprocess.check_output([sys.executable, "-c", _METER, *command], text=True)
        return [float(value) for value in output.split()]

    return [Cost(seconds, peak / _GIGABYTE) for seconds, peak in in_turns(commands, once, repeats)]


def as_csv(stem: Path, signal: NDArray) -> Path:
    write_csv(stem.with_suffix(".csv"), Simulation(signal, FS, Annotations([], [])))
    return stem.with_suffix(".csv")


def as_wfdb(stem: Path, signal: NDArray) -> Path:
    write_record(stem, Simulation(signal, FS, Annotations([], [])))
    return stem.with_suffix(".hea")


def as_edf(stem: Path, signal: NDArray) -> Path:
    channel = edfio.EdfSignal(signal, FS, label="ECG", physical_dimension="mV")
    edfio.Edf([channel]).write(stem.with_suffix(".edf"))
    return stem.with_suffix(".edf")


def as_ishne(stem: Path, signal: NDArray) -> Path:
    fields = b"ISHNE1.0", len(signal), 522, 1, 6, 1000, round(FS)  # one lead, II, of 1 µV a count
    header = struct.pack("<8s6xi4xi130xhh46xh64xh248x", *fields)
    stem.with_suffix(".ecg").write_bytes(header + np.rint(1000 * signal).astype("<i2").tobytes())
    return stem.with_suffix(".ecg")


def batch_rows(device: str, quick: bool) -> Iterator[Row]:
    """Handheld recordings in their own files, and the same signal in half-hour ones."""
    database, count = ecgtorch.open_database("handheld"), 240 if quick else 2000
    recordings = map(database.recording, database.records)
    signals = list(islice((r.signal for r in recordings if r.duration == 30), count))
    with tempfile.TemporaryDirectory() as folder:
        commands, out = [], Path(folder, "out")
        for size in (1, 60):
            inputs = Path(folder, str(size))
            for start in range(0, count, size):
                signal = np.concatenate(signals[start : start + size])
                write_record(inputs / f"r{start}", Simulation(signal, 300.0, Annotations([], [])))
            options = "--out", str(out), "--no-report", "--device", device
            commands.append(["-m", "ecgtorch", "annotate", str(inputs), *options])
        short, long = (cost.seconds for cost in costs(commands, 1 if quick else 5, out))
    work = f"`annotate` on {count:,} files of 30 s, no reports"
    yield Row(work, "the same in half-hour files", short, long, 2.8)


def rows(device: str, quick: bool) -> Iterator[Row]:
    day = np.concatenate([ecgtorch.read(header).signal for header in mitdb_records()])
    with tempfile.TemporaryDirectory() as folder:

        def annotate(write: Callable[[Path, NDArray], Path], seconds: float) -> list[str]:
            path = write(Path(folder, f"s{seconds:.0f}"), np.resize(day, round(seconds * FS)))
            return ["-m", "ecgtorch", "annotate", str(path), "--out", folder, "--device", device]

        commands = [["-c", "import torch"], annotate(as_csv, 30), ["-m", "ecgtorch", "--help"]]
        torch, short, usage = (cost.seconds for cost in costs(commands, 3 if quick else 9))
        yield Row("`annotate` on 30 s of CSV, with its report", "`import torch`", short, torch, 1.6)
        yield Row("`ecgtorch --help`", "`import torch`", usage, torch, 0.15)

        for name, write, hours in (("WFDB", as_wfdb, 24), ("EDF", as_edf, 24), ("CSV", as_csv, 1)):
            tenth = hours * (360 if quick else 3600)
            commands = [annotate(write, tenth), annotate(write, 10 * tenth)]
            small, large = costs(commands, 1)
            work, peer = f"`annotate` on {tenth / 360:g} h of {name}", "a tenth of it"
            yield Row(work, peer, large.seconds, small.seconds, 11)
            if name != "CSV":
                yield Row(
                    f"{work}, peak memory", peer, large.gigabytes, small.gigabytes, 1.25, "GB"
                )
            if name == "WFDB":
                small, large = costs([[*words, "--export", "waves"] for words in commands], 1)
                work = f"{work} with `--export waves`, peak memory"
                yield Row(work, peer, large.gigabytes, small.gigabytes, 1.25, "GB")
            if name == "EDF":
                (ishne,) = costs([annotate(as_ishne, 10 * tenth)], 1)
                work = f"`annotate` on {tenth / 360:g} h of ISHNE, peak memory"
                yield Row(work, "the same as EDF", ishne.gigabytes, large.gigabytes, 1.05, "GB")
