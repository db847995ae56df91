"""Drawing the examples of one class, for protocols that do not use whole records."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ecgtorch.core.errors import EcgtorchError, require_count
from ecgtorch.data.examples import Examples

Pick = tuple[str, int]
"""A record, and an index into its examples."""


@dataclass(frozen=True)
class Draw:
    train: int | float
    """A count from all the records together, or a share of each."""
    test: int | str | None = None
    records: Sequence[object] | None = None
    limit: Mapping[str, int] | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.train, float) and 0 < self.train <= 1):
            require_count(train=self.train)  # type: ignore[arg-type]
        if not isinstance(self.records, list | None) or not isinstance(self.limit, dict | None):
            raise EcgtorchError("a draw's records must be a list, and its limit a mapping")
        if self.test not in (None, "rest") and not (isinstance(self.test, int) and self.test > 0):
            raise EcgtorchError(f"a draw's test must be a count or 'rest', not {self.test!r}")

    def picks(
        self,
        label: int,
        train: list[Examples],
        test: list[Examples],
        rng: np.random.Generator | None,
    ) -> tuple[list[Pick], list[Pick]]:
        """Draw a class's training examples, then its test examples from the rest.

        Without `rng`, the earliest examples are taken.
        """
        pools = self._pools(train, label)
        candidates = [pick for pool in self._pools(test, label) for pick in pool]
        if isinstance(self.train, float):
            drawn = [p for pool in pools for p in _take(pool, round(self.train * len(pool)), rng)]
        else:
            pooled, count = [pick for pool in pools for pick in pool], self.train
            if isinstance(self.test, int) and not set(pooled).isdisjoint(candidates):
                # A class that is too small is shared in the same proportion.
                count = min(count, -(-len(pooled) * count // (count + self.test)))
            drawn = _take(pooled, count, rng)
        used = set(drawn)
        rest = [pick for pick in candidates if pick not in used]
        return drawn, _take(rest, self.test, rng) if isinstance(self.test, int) else rest

    def _pools(self, side: list[Examples], label: int) -> list[list[Pick]]:
        limits = {str(record): limit for record, limit in (self.limit or {}).items()}
        return [
            [
                (examples.record, i)
                for i in examples.of_class(label)[: limits.get(examples.record)].tolist()
            ]
            for examples in side
            if self.records is None or examples.record in map(str, self.records)
        ]


def only(side: list[Examples], picks: list[Pick]) -> list[Examples]:
    chosen: dict[str, list[int]] = {examples.record: [] for examples in side}
    for record, index in picks:
        chosen[record].append(index)
    return [examples.only(np.array(chosen[examples.record], np.int64)) for examples in side]


def _take(pool: list[Pick], count: int, rng: np.random.Generator | None) -> list[Pick]:
    return pool[:count] if rng is None else [pool[i] for i in rng.permutation(len(pool))[:count]]
