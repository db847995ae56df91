"""Every figure, derived from integer confusion matrices. 0/0 is NaN here and null in JSON.

A matrix has true classes as rows and predicted ones as columns. Its last row counts beats that
a detector made up, and its last column beats that it missed.
"""

import warnings
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

Figures = Mapping[str, NDArray]
NO_BEAT = -1
_RESAMPLES = 2000


def confusion(true: NDArray, predicted: NDArray, n_classes: int) -> NDArray[np.int64]:
    matrix = np.zeros((n_classes + 1, n_classes + 1), np.int64)
    np.add.at(matrix, (true, predicted), 1)
    return matrix


def figures(records: NDArray) -> Figures:
    """From `(..., records, rows, columns)`: overall figures `(...)`, per class `(..., classes)`."""
    pooled = records.sum(-3)
    hits = np.diagonal(pooled, axis1=-2, axis2=-1)[..., :-1]
    support, claimed = pooled.sum(-1)[..., :-1], pooled.sum(-2)[..., :-1]
    sensitivity = _ratio(hits, support)
    return {
        "accuracy": accuracy(pooled),
        "mean_record_accuracy": mean_of_defined(accuracy(records)),
        "mean_class_accuracy": mean_of_defined(sensitivity),
        "sensitivity": sensitivity,
        "ppv": _ratio(hits, claimed),
        "f1": _ratio(2 * hits, support + claimed),
    }


def accuracy(matrices: NDArray) -> NDArray:
    """Of the true beats, the share that was found and labelled right."""
    return _ratio(np.trace(matrices, axis1=-2, axis2=-1), matrices[..., :-1, :].sum((-2, -1)))


def mean_of_defined(values: NDArray) -> NDArray:
    return _ratio(np.nansum(values, -1), np.isfinite(values).sum(-1))


def intervals(records: NDArray, statistic: Callable[[NDArray], Figures] = figures) -> Figures:
    """95% bootstrap intervals, as `(..., 2)`. A single record has none.

    Whole records are resampled, because the beats of one patient are not independent.
    """
    rng, n = np.random.default_rng(0), len(records)
    blocks = [statistic(records[rng.integers(n, size=(100, n))]) for _ in range(_RESAMPLES // 100)]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a class with no beats
        bounds = {
            name: np.nanpercentile(np.concatenate([b[name] for b in blocks]), [2.5, 97.5], 0).T
            for name in blocks[0]
        }
    return bounds if n > 1 else {name: value * np.nan for name, value in bounds.items()}


def calibration_error(confidence: NDArray, correct: NDArray, bins: int = 15) -> float:
    """Expected calibration error: the mean gap between confidence and accuracy, bin by bin."""
    which = np.minimum((confidence * bins).astype(int), bins - 1)
    gaps = np.bincount(which, confidence - correct.astype(float), minlength=bins)
    return float(_ratio(np.abs(gaps).sum(), np.array(len(confidence))))


def _ratio(part: NDArray, whole: NDArray) -> NDArray:
    return np.where(whole > 0, part / np.maximum(whole, 1), np.nan)
