"""A batch's groups of files, worked on side by side.

Most of the time on a short recording is Python's, so where processes can be forked, each core
gets one. Elsewhere, and on a GPU, one thread reads and writes while another computes.

Each worker has a pipe of its own. A pool shares its queues, and hangs if a worker is killed while
it holds one's lock.
"""

import multiprocessing
import os
import signal
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from threading import Thread

import torch

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.results.batch.job import Entries, Input, Job

_MOST_PROCESSES = 8
_MOST_FILES = 48  # in a group
_GROUPS_EACH = 8  # so that the workers end together
_SECONDS_TO_STOP = 5.0


@contextmanager
def working(job: Job, inputs: Sequence[Input]) -> Iterator[Iterator[Entries]]:
    """The entries of `inputs`, as they are done. Leaving the block stops the work."""
    if len(inputs) < 2:
        yield job.run(inputs)
        return
    cores = min(torch.get_num_threads(), len(inputs), _MOST_PROCESSES)
    forks = cores > 1 and sys.platform == "linux" and job.model.device.type == "cpu"
    size = min(-(-len(inputs) // (_GROUPS_EACH * max(cores, 2))), _MOST_FILES)
    groups = (inputs[start : start + size] for start in range(0, len(inputs), size))
    workers: dict[Connection, BaseProcess | Thread] = {}
    try:
        for _ in range(cores if forks else 2):
            pipe, far_end = multiprocessing.Pipe()
            workers[pipe] = _start_process(job, far_end) if forks else _start_thread(job, far_end)
        yield _hand_out(groups, list(workers))
    finally:
        job.stopped.set()
        _stop(workers)


def _hand_out(groups: Iterator[Sequence[Input]], pipes: list[Connection]) -> Iterator[Entries]:
    """A worker sends None to ask for a group, and is sent None when there are no more."""
    while pipes:
        ready = wait(pipes)
        for pipe in [pipe for pipe in pipes if pipe in ready]:
            try:
                if (message := pipe.recv()) is None:
                    pipe.send(group := next(groups, None))
            except (EOFError, OSError):
                raise EcgtorchError(
                    "a worker was killed, perhaps for want of memory; OMP_NUM_THREADS=1 uses less, "
                    "and --resume carries on"
                ) from None
            if isinstance(message, BaseException):
                raise message
            if message is not None:
                yield message
            elif group is None:
                pipes.remove(pipe)


def _serve(job: Job, pipe: Connection) -> None:
    with pipe, suppress(EOFError, ConnectionError):  # the batch has been stopped
        pipe.send(None)
        while group := pipe.recv():
            try:
                for entries in job.run(group):
                    pipe.send(entries)
                pipe.send(None)
            except (Exception, KeyboardInterrupt) as error:
                error.add_note(traceback.format_exc())
                pipe.send(error)


def _start_thread(job: Job, pipe: Connection) -> Thread:
    thread = Thread(target=_serve, args=(job, pipe), daemon=True)
    thread.start()
    return thread


def _start_process(job: Job, pipe: Connection) -> BaseProcess:
    def run() -> None:
        torch.set_num_threads(1)
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent passes it on
        signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # which removes half-written files
        Thread(target=_end_with_parent, daemon=True).start()
        _serve(job, pipe)

    process = multiprocessing.get_context("fork").Process(target=run)
    with pipe:  # once only the worker holds this end, its death closes the pipe
        process.start()
    return process


def _stop(workers: dict[Connection, BaseProcess | Thread]) -> None:
    for pipe, worker in workers.items():
        pipe.close()
        if isinstance(worker, BaseProcess):
            worker.terminate()
    for worker in workers.values():
        if isinstance(worker, BaseProcess):
            worker.join(_SECONDS_TO_STOP)
            worker.kill()
        worker.join()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os.kill(os.getpid(), signal.SIGTERM)
