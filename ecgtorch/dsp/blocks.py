"""Row-wise work in blocks, which bounds its memory and keeps it in the cache."""

from collections.abc import Callable

import torch
from torch import Tensor


def in_blocks(function: Callable[[Tensor], Tensor], rows: Tensor, width: int) -> Tensor:
    """`function(rows)`, a few rows at a time. `width` is its temporary values for each row.

    A block fits a CPU's cache, or is large enough to keep a GPU busy.
    """
    if torch.compiler.is_compiling():  # counting the rows would fix the graph's batch size
        return function(rows)
    values = 2**18 if rows.device.type == "cpu" else 2**25
    blocks = len(rows) // max(32, values // max(width, 1))
    if blocks <= 1:
        return function(rows)
    size = -(-len(rows) // blocks)
    # Small results kept between large temporaries would fragment the heap, so fill one tensor.
    first = function(rows[:size])
    result = first.new_empty((len(rows), *first.shape[1:]))
    result[:size] = first
    for start in range(size, len(rows), size):
        result[start : start + size] = function(rows[start : start + size])
    return result
