"""Distances from every point to every centre, as one matrix product."""

import torch
from torch import Tensor

ABSENT = -1e30
"""The score of a class that had no training examples: never chosen, yet finite."""

UNDERFLOW = -80.0
"""The least power of 2 that is computed, as denormal numbers slow a CPU down many times."""


def lift(points: Tensor) -> Tensor:
    """`(n, d)` to `(n, d + 2)`, so that `lift(x) @ lift_centers(c).T` is squared distances."""
    squares = (points * points).sum(-1, keepdim=True)
    return torch.cat([points, squares, torch.ones_like(squares)], -1)


def lift_centers(centers: Tensor) -> Tensor:
    """`(k, d)` to `(k, d + 2)`, the counterpart of `lift`."""
    squares = (centers * centers).sum(-1, keepdim=True)
    return torch.cat([-2 * centers, torch.ones_like(squares), squares], -1)


def squared_distances(points: Tensor, centers: Tensor) -> Tensor:
    """`(n, d)` and `(k, d)` to `(n, k)`."""
    origin = centers.detach().mean(0)  # centring avoids a loss of precision
    return (lift(points - origin) @ lift_centers(centers - origin).T).clamp_min(0)
