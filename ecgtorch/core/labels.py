"""Label schemes: which annotation symbols make up each class."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core.errors import EcgtorchError

Scheme = Mapping[str, str]
"""Class name to its symbols, one character each. "*" takes every beat that no class names."""

AAMI: Scheme = {"N": "NLRBej", "S": "AaJSn", "V": "VEr", "F": "F", "Q": "Q/f?"}
LABELS = tuple(AAMI)
BEAT_SYMBOLS = tuple("".join(AAMI.values()))
UNLABELLED = -1


def encode(symbols: NDArray, scheme: Scheme) -> NDArray[np.int64]:
    """Each symbol's class as an index into `scheme`, or `UNLABELLED`."""
    classes = list(scheme.values())
    labels = np.full(len(symbols), classes.index("*") if "*" in classes else UNLABELLED)
    for index, members in enumerate(classes):
        labels[np.isin(symbols, list(members))] = index
    return labels


def check(scheme: Scheme) -> None:
    if len(scheme) < 2:
        raise EcgtorchError(f"labels need two classes or more, not {', '.join(scheme) or 'none'}")
    seen = "".join(scheme.values())
    for symbol in seen:
        if symbol != "*" and symbol not in BEAT_SYMBOLS:
            valid = " ".join(sorted(BEAT_SYMBOLS))
            raise EcgtorchError(f"labels: {symbol!r} is no beat symbol; choose from {valid}")
        if seen.count(symbol) > 1:
            raise EcgtorchError(f"labels: the symbol {symbol!r} is in more than one class")


def as_aami(scheme: Scheme) -> NDArray[np.str_]:
    """For each class, the AAMI class that holds all its symbols, or Q (unclassified)."""
    return np.array(
        [
            next((name for name, members in AAMI.items() if set(symbols) <= set(members)), "Q")
            for symbols in scheme.values()
        ]
    )
