import numpy as np
import pytest
import torch
from sklearn.svm import SVC

from ecgtorch.classifiers import smo
from ecgtorch.classifiers.svm import SVM, elect
from ecgtorch.core.errors import EcgtorchError
from ecgtorch.features.xspec import CrossSpectrum
from ecgtorch.io import read
from ecgtorch.io.annotations import read_annotations


def overlapping(count, n_classes):
    torch.manual_seed(count)
    labels = (torch.rand(count) ** 2 * n_classes).long()
    return torch.randn(count, 5) + 2 * torch.eye(5)[labels] + 1, labels


def svm(features, labels, **options):
    module = SVM(features.shape[1], int(labels.max()) + 1, **options)
    module.initialize(features, labels)
    return module


def agreement(module, features, labels):
    return np.mean(module(features).argmax(1).numpy() == np.asarray(labels))


@pytest.mark.parametrize("n_classes", [2, 4])
@pytest.mark.parametrize(
    ("options", "oracle_options"),
    [
        ({}, {}),
        ({"gamma": 0.5, "class_weight": "balanced"}, {"gamma": 0.5, "class_weight": "balanced"}),
        ({"kernel": "linear"}, {"kernel": "linear"}),
        ({"kernel": "polynomial", "degree": 2}, {"kernel": "poly", "degree": 2, "coef0": 1}),
    ],
    ids=["gaussian", "balanced", "linear", "polynomial"],
)
def test_equals_scikit_learn(monkeypatch, options, oracle_options, n_classes):
    monkeypatch.setattr(smo, "WORKING_SET", 64)  # so that the problem must be decomposed
    (features, labels), (queries, _) = overlapping(400, n_classes), overlapping(2000, n_classes)
    module = svm(features, labels, C=1, **options)
    oracle = SVC(C=1, decision_function_shape="ovo", **oracle_options).fit(features, labels)
    expected = oracle.decision_function(queries).reshape(2000, -1) * (-1 if n_classes == 2 else 1)
    np.testing.assert_allclose(module.decisions(queries), expected, atol=0.02)
    assert agreement(module, queries, oracle.predict(queries)) >= 0.995
    assert len(module.support) == pytest.approx(len(oracle.support_), abs=4)


def test_two_class_scores_are_signed_distances_with_class_weights():
    features, labels = overlapping(200, 2)
    oracle = SVC(C=10, class_weight={0: 0.2, 1: 3}).fit(features, labels)
    distances = oracle.decision_function(features)
    scores = svm(features, labels, class_weight=[0.2, 3])(features)
    np.testing.assert_allclose(scores, np.stack([-distances, distances], 1), atol=0.02)


def test_a_tied_vote_goes_to_the_first_class():
    circular = torch.tensor([[[1.0, -3], [-1, 2], [3, -2]]])
    assert elect(circular).tolist() == [[0, -1, -2]]


def test_the_low_rank_route_is_nearly_as_accurate():
    training, test = overlapping(1000, 3), overlapping(2000, 3)
    small = svm(*training, C=1, rank=50)
    assert len(small.support) == 50
    assert agreement(small, *test) > agreement(svm(*training, C=1), *test) - 0.02


def test_stopping_early_warns(monkeypatch):
    monkeypatch.setattr(smo, "MAX_ROUNDS", 1)
    with pytest.warns(UserWarning, match="short of its optimum"):
        svm(*overlapping(100, 2))


def test_nan_features_are_refused():
    features, labels = overlapping(20, 2)
    with pytest.raises(EcgtorchError, match="NaN"):
        svm(features.index_fill(0, torch.tensor(3), torch.nan), labels)


@pytest.mark.parametrize("symbols", ["NV", "NVFAR"])
def test_agrees_with_scikit_learn_on_real_beats(shared, symbols):
    windows, labels = [], []
    for record in (118, 208, 209, 213):
        path = shared / "data" / "mitdb" / str(record)
        marks = read_annotations(path.with_suffix(".atr"))
        chosen = np.flatnonzero(np.isin(marks.symbols, list(symbols)))[1:-1]
        signal = read(path.with_suffix(".hea")).signal
        windows.append(signal[marks.samples[chosen, None] + np.arange(-108, 144)])
        labels += [symbols.index(symbol) for symbol in marks.symbols[chosen]]
    features = CrossSpectrum(360, 252)(torch.from_numpy(np.concatenate(windows)))
    features, labels = (features - features.mean(0)) / features.std(0), torch.tensor(labels)
    expected = SVC(C=10).fit(features[::4], labels[::4]).predict(features[1::2])
    assert agreement(svm(features[::4], labels[::4]), features[1::2], expected) >= 0.995
