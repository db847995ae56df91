"""The updates against cases worked out from the equations."""

import math

import pytest
import torch
from torch.testing import assert_close

from ecgtorch.classifiers.lvq import LVQ, share_out


def lvq(points, classes, **options):
    module = LVQ(len(points[0]), 2, prototypes=len(points), **options)
    module.codebook.data = torch.tensor(points).float()
    module.initialized = True
    module.classes = torch.tensor(classes)
    return module


def update(module, examples, labels, progress):
    module.update(torch.tensor(examples).float(), torch.tensor(labels), progress)


def test_olvq1_takes_examples_one_by_one():
    module = lvq([[0, 0], [10, 0]], [0, 1], olvq1_rate=0.5)
    # Pulled by 1/2 to (1, 2), by 1/3 to (2, 1), then pushed by 1/4 away from (5, 1).
    update(module, [[2, 4], [4, -1], [5, 1]], [0, 0, 1], progress=0)
    assert_close(module.codebook, torch.tensor([[1.25, 1], [10, 0]]))
    assert_close(module.rates, torch.tensor([1 / 3, 0.5]))


def test_olvq1_caps_a_rising_rate():
    module = lvq([[0], [10]], [0, 1], olvq1_rate=0.3)
    update(module, [[1]], [1], progress=0)
    assert_close(module.codebook, torch.tensor([[-0.3], [10]]))
    assert_close(module.rates, torch.tensor([0.3, 0.3]))


@pytest.mark.parametrize(
    ("classes", "example", "label", "expected"),
    [
        ([0, 1, 1], 4.5, 0, [0.45, 10.55, 30]),  # 5.5 / 4.5 is inside the window
        ([0, 1, 1], 4.5, 1, [-0.45, 9.45, 30]),
        ([0, 1, 1], 4.4, 1, [0, 10, 30]),  # 5.6 / 4.4 is outside
        ([0, 0, 1], 4.5, 0, [0, 10, 30]),  # both right
        ([0, 0, 1], 4.5, 1, [0, 10, 30]),  # both wrong
    ],
)
def test_lvq21(classes, example, label, expected):
    module = lvq([[0], [10], [30]], classes, lvq21_rate=0.2, window=0.25)
    update(module, [[example]], [label], progress=0.75)  # half-way through LVQ2.1: a rate of 0.1
    assert_close(module.codebook[:, 0], torch.tensor(expected).float())


def test_scores_and_glvq_loss():
    module = lvq([[0], [3], [9]], [0, 1, 1], rule="glvq", steepness=2)
    features = torch.tensor([[1.0]])
    assert_close(module(features), torch.tensor([[-1.0, -4]]))
    expected = 1 / (1 + math.exp(-2 * (1 - 4) / (1 + 4)))
    assert module.loss(features, torch.tensor([0])).item() == pytest.approx(expected)


def test_gmlvq_learns_to_ignore_noise():
    torch.manual_seed(0)
    labels = torch.arange(200) % 2
    features = torch.stack([labels + 0.1 * torch.randn(200), torch.randn(200)], 1)
    module = LVQ(2, 2, rule="gmlvq")
    module.initialize(features, labels)
    for _ in range(50):
        module.metric.data -= torch.autograd.grad(module.loss(features, labels), module.metric)[0]
    useful, noise = module.metric.norm(dim=1)
    assert useful > 4 * noise


def test_prototypes_follow_class_sizes():
    assert share_out(30, [810, 455, 710]) == [12, 7, 11]
    assert share_out(5, [1000, 0, 1]) == [4, 0, 1]
