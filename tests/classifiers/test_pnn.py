import math

import numpy as np
import pytest
import torch
from scipy.spatial.distance import cdist
from scipy.special import logsumexp
from sklearn.neighbors import KernelDensity
from torch.testing import assert_close

from ecgtorch.classifiers.pnn import PNN


def examples(count):
    torch.manual_seed(count)
    labels = (torch.rand(count) < 0.3).long()
    return torch.randn(count, 3) + labels[:, None], labels


def pnn(features, labels, **options):
    module = PNN(features.shape[1], 2, **options)
    module.initialize(features, labels)
    return module


def test_a_unit_gives_one_half_at_the_spread():
    module = pnn(torch.tensor([[0.0], [0.69]]), torch.tensor([0, 1]))
    assert_close(module(torch.tensor([[0.23]])).exp(), torch.tensor([[0.5, 0.5**4]]))


@pytest.mark.parametrize("spread", [0.01, 0.23, 5])
def test_equals_a_direct_sum_without_underflow(spread):
    (features, labels), (queries, _) = examples(2000), examples(900)
    exponents = -math.log(2) * cdist(queries, features, "sqeuclidean") / spread**2
    expected = np.stack([logsumexp(exponents[:, labels == c], 1) for c in (0, 1)], 1)
    scores = pnn(features, labels, spread=spread)(queries)
    np.testing.assert_allclose(scores, expected, rtol=1e-4, atol=1e-5 / spread**2)


def test_a_spread_per_class_compares_true_densities():
    (features, labels), (queries, _), spreads = examples(200), examples(20), [0.5, 1.5]
    densities = [
        KernelDensity(bandwidth=spread / math.sqrt(2 * math.log(2))).fit(features[labels == c])
        for c, spread in enumerate(spreads)
    ]
    first, second = (density.score_samples(queries) for density in densities)
    scores = pnn(features, labels, spread=spreads, balanced=True)(queries)
    np.testing.assert_allclose(scores[:, 0] - scores[:, 1], first - second, atol=1e-4)


def test_the_loss_leaves_each_example_out():
    features, labels = examples(20)
    others = ~torch.eye(20, dtype=torch.bool)
    scores = [pnn(features[k], labels[k], spread=1)(features[~k]) for k in others]
    expected = torch.nn.functional.cross_entropy(torch.cat(scores), labels)
    assert_close(pnn(features, labels, spread=1).loss(features, labels), expected)


@pytest.mark.parametrize("per_class", [False, True])
def test_a_learned_spread_grows_out_of_overfitting(per_class):
    features, labels = examples(300)
    module = pnn(features, labels, spread=0.05, learnable=True, per_class=per_class)
    for _ in range(40):
        (slope,) = torch.autograd.grad(module.loss(features, labels), module.log_spread)
        module.log_spread.data -= 0.1 * slope.sign()
    assert len(module.log_spread) == 1 + per_class
    assert ((module.log_spread.exp() > 0.3) & (module.log_spread.exp() < 2)).all()
