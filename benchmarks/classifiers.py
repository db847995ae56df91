"""The SVM and the PNN beside scikit-learn, on standardised features of real beats."""

import math
from collections.abc import Iterator

import numpy as np
import torch
from numpy.typing import NDArray
from sklearn.neighbors import KernelDensity
from sklearn.svm import SVC
from torch import Tensor

from benchmarks.timing import FS, Row, median_seconds, mitdb_beats
from ecgtorch.classifiers.pnn import PNN
from ecgtorch.classifiers.svm import SVM
from ecgtorch.features import EXTRACTORS, Context

__all__ = ["rows"]

REPEATS = 3
SPREAD = 0.23


def _features(name: str, length: int) -> Tensor:
    beats = mitdb_beats()
    windows = torch.from_numpy(beats.around_peak(length))
    extractor = EXTRACTORS.build(name, FS, length)
    extractor.initialize(windows, windows[torch.from_numpy(beats.labels == 0)][0])
    features = extractor(windows, Context(torch.from_numpy(beats.rr))).contiguous()
    return (features - features.mean(0)) / features.std(0)


def _require_agreement(scores: Tensor, expected: NDArray) -> None:
    if (share := np.mean(scores.argmax(1).numpy(force=True) == expected)) < 0.995:
        raise AssertionError(f"only {share:.1%} of labels agree with scikit-learn's")


def svm_rows(device: str, n_train: int, n_test: int) -> Iterator[Row]:
    features, labels = _features("xspec", 252), mitdb_beats().labels[:n_train]
    train, test = features[:n_train], features[-n_test:]
    svm, peer_svm = SVM(features.shape[1], 3).to(device), SVC(C=10)
    examples, queries = (train.to(device), torch.from_numpy(labels).to(device)), test.to(device)
    yield Row(
        f"SVM fit on {n_train:,} beats",
        "scikit-learn SVC",
        median_seconds(lambda: svm.initialize(*examples), device, REPEATS),
        median_seconds(lambda: peer_svm.fit(train.numpy(), labels), repeats=REPEATS),
        target=2.0,
    )
    _require_agreement(svm(queries[:2000]), peer_svm.predict(test[:2000].numpy()))
    yield Row(
        f"SVM prediction on {n_test:,} beats",
        "scikit-learn SVC",
        median_seconds(lambda: svm(queries), device, REPEATS),
        median_seconds(lambda: peer_svm.predict(test.numpy()), repeats=REPEATS),
        target=0.2,
    )


def pnn_row(device: str, n_train: int, n_test: int) -> Row:
    features, labels = _features("haar", 64).tanh(), mitdb_beats().labels[:n_train]
    train, test = features[:n_train], features[-n_test:]
    pnn, queries = PNN(features.shape[1], 3, spread=SPREAD).to(device), test.to(device)
    pnn.initialize(train.to(device), torch.from_numpy(labels).to(device))
    bandwidth = SPREAD / math.sqrt(2 * math.log(2))
    densities = [
        KernelDensity(bandwidth=bandwidth).fit(train.numpy()[labels == c]) for c in range(3)
    ]

    def theirs() -> NDArray:
        scores = np.stack([density.score_samples(test.numpy()) for density in densities], 1)
        return (scores + np.log(np.bincount(labels))).argmax(1)

    _require_agreement(pnn(queries), theirs())
    return Row(
        f"PNN prediction on {n_test:,} beats, {n_train:,} exemplars",
        "scikit-learn KernelDensity",
        median_seconds(lambda: pnn(queries), device, REPEATS),
        median_seconds(theirs, repeats=REPEATS),
        target=0.1,
    )


def rows(device: str, quick: bool) -> Iterator[Row]:
    share = 5 if quick else 1
    yield from svm_rows(device, 20_000 // share, 50_000 // share)
    yield pnn_row(device, 15_000 // share, 4_000 // share)
