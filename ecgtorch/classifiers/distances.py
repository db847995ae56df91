"""Comparing every point with every other, in bounded memory."""

from collections.abc import Callable

import torch
from torch import Tensor

__all__ = ["ABSENT", "UNDERFLOW", "in_blocks", "lift", "lift_centers", "squared_distances"]

ABSENT = -1e30
"""The score of a class that had no training examples: never chosen, yet finite."""

UNDERFLOW = -60.0
"""Exponents are raised to this, as denormal numbers slow a CPU down many times."""


def lift(points: Tensor) -> Tensor:
    """`(n, d)` to `(n, d + 2)`. Times `lift_centers`, it gives squared distances in one product."""
    squares = (points * points).sum(-1, keepdim=True)
    return torch.cat([points, squares, torch.ones_like(squares)], -1)


def lift_centers(centers: Tensor) -> Tensor:
    """`(k, d)` to `(k, d + 2)`, the counterpart of `lift`."""
    squares = (centers * centers).sum(-1, keepdim=True)
    return torch.cat([-2 * centers, torch.ones_like(squares), squares], -1)


def squared_distances(points: Tensor, centers: Tensor) -> Tensor:
    """`(n, d)` and `(k, d)` to `(n, k)`."""
    origin = centers.detach().mean(0)  # Far from it, the expanded square would cancel badly.
    return (lift(points - origin) @ lift_centers(centers - origin).T).clamp_min(0)


def in_blocks(function: Callable[[Tensor], Tensor], rows: Tensor, width: int) -> Tensor:
    """`function(rows)`, a few rows at a time, where it makes `width` values for each on the way.

    A block fits a CPU's cache, or is large enough to keep a GPU busy.
    """
    values = 2**18 if rows.device.type == "cpu" else 2**25
    size = max(32, values // max(width, 1))
    first = function(rows[:size])
    if len(rows) <= size:
        return first
    # Small results kept between large temporaries would fragment the heap, so fill one tensor.
    result = first.new_empty((len(rows), *first.shape[1:]))
    result[:size] = first
    for start in range(size, len(rows), size):
        result[start : start + size] = function(rows[start : start + size])
    return result
