"""Kohonen's learning rules, which move `(k, features)` prototypes in place.

Each example sees the prototypes as the one before left them, so nothing can be batched. The
loops therefore run on host arrays, where a step on a few hundred numbers costs least.
"""

import numpy as np
from numpy.typing import NDArray


def olvq1(
    prototypes: NDArray,
    classes: list[int],
    examples: NDArray,
    labels: list[int],
    rates: NDArray,
    max_rate: float,
) -> None:
    """Pull the nearest prototype if its class is right (s = 1), and push it if not (s = -1).

    It moves by `s * rate * (example - prototype)`, and its own entry in `rates` then becomes
    `rate / (1 + s * rate)`, at most `max_rate`.
    """
    for example, label in zip(examples, labels, strict=True):
        offsets = example - prototypes
        nearest = np.vecdot(offsets, offsets).argmin()
        rate = rates.item(nearest)
        step = rate if classes[nearest] == label else -rate
        prototypes[nearest] += step * offsets[nearest]
        rates[nearest] = min(rate / (1 + step), max_rate)


def lvq21(
    prototypes: NDArray,
    classes: list[int],
    examples: NDArray,
    labels: list[int],
    rate: float,
    window: float,
) -> None:
    """Of the two nearest prototypes, pull the right one and push the wrong one.

    They move only if exactly one is right, and the example lies near their midplane: the greater
    distance is less than `1 + window` times the smaller. The inverse ratio is then above
    `1 - window`, which is the paper's other condition.
    """
    widest = (1 + window) ** 2
    for example, label in zip(examples, labels, strict=True):
        offsets = example - prototypes
        squares = np.vecdot(offsets, offsets)
        first, second = squares.argsort()[:2].tolist()
        first_is_right = classes[first] == label
        if first_is_right != (classes[second] == label) and (
            squares[second] < widest * squares[first]
        ):
            step = rate if first_is_right else -rate
            prototypes[first] += step * offsets[first]
            prototypes[second] -= step * offsets[second]
