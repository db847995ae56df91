"""Work shared among the processes of a distributed run. Each function also works in one alone."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from torch import distributed
from tqdm import tqdm

from ecgtorch.core.errors import EcgtorchError

Item = TypeVar("Item")
Result = TypeVar("Result")

log: Path | None = None
"""A file to which `say` also appends its messages."""


def rank() -> int:
    return distributed.get_rank() if distributed.is_initialized() else 0


def world_size() -> int:
    return distributed.get_world_size() if distributed.is_initialized() else 1


def is_first() -> bool:
    return rank() == 0


def say(message: str) -> None:
    if is_first():
        print(message, flush=True)
        if log:
            with log.open("a", encoding="utf-8") as file:
                print(message, file=file)


def own_share(items: Sequence[Item]) -> Sequence[Item]:
    """This rank's items. Unlike Lightning's sampler this never pads, so none is counted twice."""
    return items[rank() :: world_size()]


def on_each(work: Callable[[], Result]) -> list[Result]:
    """Every rank's result. Bad input on one rank stops them all, so that none waits for ever."""
    if world_size() == 1:
        return [work()]
    outcome: Any
    try:
        outcome = work()
    except EcgtorchError as error:
        outcome = error
    outcomes: list[Any] = [None] * world_size()
    distributed.all_gather_object(outcomes, outcome)
    for outcome in outcomes:
        if isinstance(outcome, EcgtorchError):
            raise outcome
    return outcomes


def on_first(work: Callable[[], Result]) -> Result:
    """The first rank does the work, and every rank gets its result."""
    results: list[Any] = on_each(lambda: work() if is_first() else None)
    return results[0]


def share_out(work: Callable[[Item], Result], items: Sequence[Item], title: str) -> list[Result]:
    """`work` on each item by exactly one rank. Every rank gets all the results, in order."""
    rank_items = tqdm(
        own_share(items), title, unit="record", leave=False, disable=not is_first() or None
    )
    shares = on_each(lambda: [work(item) for item in rank_items])
    return [shares[i % len(shares)][i // len(shares)] for i in range(len(items))]
