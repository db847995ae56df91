import pytest
import torch
from torch.testing import assert_close

from ecgtorch.classifiers.clustering import fuzzy_c_means, memberships
from ecgtorch.classifiers.fuzzy import FuzzyMLP


@pytest.mark.parametrize(("fuzziness", "expected"), [(2, [0.8, 0.2]), (3, [2 / 3, 1 / 3])])
def test_memberships(fuzziness, expected):
    shares = memberships(torch.tensor([[1.0], [3]]), torch.tensor([[0.0], [3]]), fuzziness)
    assert_close(shares, torch.tensor([expected, [0, 1]]), rtol=0, atol=1e-4)


def test_c_means_ends_where_its_objective_is_flat():
    torch.manual_seed(0)
    truth = torch.tensor([[-5.0, 0], [0, 5], [5, 0]])
    points = truth.repeat(100, 1) + torch.randn(300, 2)
    centers = fuzzy_c_means(points, 3, 2.0, 500).requires_grad_()
    # With m = 2 and the best memberships put in, the objective is this harmonic form.
    (1 / torch.cdist(points, centers).pow(-2).sum(1)).mean().backward()
    assert centers.grad.abs().max() < 1e-3
    assert torch.cdist(truth, centers).amin(1).max() < 0.3


def test_the_papers_two_outputs_and_squared_error():
    module = FuzzyMLP(3, 4, coding="binary", criterion="squared_error")
    module.initialized = True
    module.mlp[-1].weight.data.zero_()
    module.mlp[-1].bias.data = torch.tensor([0.9, 0.2]).logit()
    features = torch.zeros(1, 3)
    chances = torch.tensor([[0.1 * 0.8, 0.1 * 0.2, 0.9 * 0.8, 0.9 * 0.2]])  # of 00, 01, 10, 11
    assert_close(module(features).softmax(1), chances)
    assert module.loss(features, torch.tensor([2])).item() == pytest.approx((0.01 + 0.04) / 2)


def test_centres_stay_apart_where_c_means_would_merge_them():
    torch.manual_seed(0)
    features = torch.randn(300, 40)
    assert torch.pdist(fuzzy_c_means(features, 18, 2.0, 500)).max() < 0.1
    module = FuzzyMLP(40, 2)
    module.initialize(features, torch.arange(300) % 2)
    assert torch.pdist(module.centers).min() > 1
