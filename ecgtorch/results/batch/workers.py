"""A batch's groups of files, worked on side by side.

Most of the time on a short recording is Python's, so where processes can be forked, each core
gets one. Elsewhere, and on a GPU, one thread reads and writes while another computes.
"""

import multiprocessing
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from threading import Thread

import torch

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.results.batch.job import Entry, Job

Files = Sequence[tuple[Path, str]]

_MOST_PROCESSES = 8
_MOST_FILES = 48  # in a group
_GROUPS_EACH = 8  # so that the workers end together

_job: Job  # of a forked process


@contextmanager
def working(job: Job, files: Files) -> Iterator[Iterator[list[list[Entry]]]]:
    """The entries of `files`, a group at a time and in order. Leaving stops the work."""
    if len(files) < 2:
        yield map(job.run, [files])
        return
    cores = min(torch.get_num_threads(), len(files), _MOST_PROCESSES)
    forks = cores > 1 and sys.platform == "linux" and job.model.device.type == "cpu"
    size = min(-(-len(files) // (_GROUPS_EACH * max(cores, 2))), _MOST_FILES)
    groups = [files[start : start + size] for start in range(0, len(files), size)]
    others = set(multiprocessing.active_children())
    pool: Executor = (
        ProcessPoolExecutor(cores, multiprocessing.get_context("fork"), _start, (job,))
        if forks
        else ThreadPoolExecutor(2)
    )
    try:
        yield pool.map(_run if forks else job.run, groups)
    except BrokenExecutor:
        raise EcgtorchError(
            "a worker was killed, perhaps for want of memory; OMP_NUM_THREADS=1 uses less"
        ) from None
    except BaseException:
        job.stopped.set()
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _start(job: Job) -> None:
    global _job
    _job = job
    torch.set_num_threads(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent passes it on
    signal.signal(signal.SIGTERM, _stop)
    Thread(target=_end_with_parent, daemon=True).start()


def _run(files: Files) -> list[list[Entry]]:
    return _job.run(files)


def _stop(*_: object) -> None:
    """Unwind, which removes half-written files, and skip whatever was handed out already."""
    _job.stopped.set()
    sys.exit()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
