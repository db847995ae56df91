from copy import deepcopy

import pytest
import torch

from ecgtorch.training.learning.muon import Muon

SHAPES = (24, 40), (24, 40), (4, 24), (24,)


def trained(optimizers, parameters, steps):
    for step in steps:
        generator = torch.Generator().manual_seed(step)
        for own in parameters:
            own.grad = torch.randn(own.shape, generator=generator)
        for optimizer in optimizers:
            optimizer.step()
    return parameters


def fresh():
    return [torch.nn.Parameter(torch.full(shape, 0.01)) for shape in SHAPES]


@pytest.mark.skipif(not hasattr(torch.optim, "Muon"), reason="this torch has no Muon")
def test_it_agrees_with_the_muon_and_the_adamw_of_torch():
    ours, theirs = fresh(), fresh()
    trained([Muon(ours, 0.01, 0.1)], ours, range(5))
    oracles = [
        torch.optim.Muon(theirs[:2], 0.01, weight_decay=0.1, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(theirs[2:], 0.01, weight_decay=0.1),
    ]
    for own, expected in zip(ours, trained(oracles, theirs, range(5)), strict=True):
        assert (own - expected).norm() < 0.02 * (expected - 0.01).norm()  # torch's is in 16 bits


def test_a_kernel_learns_as_the_matrix_of_its_rows():
    matrix, kernel = (
        torch.nn.Parameter(torch.zeros(shape)) for shape in ((16, 48), (16, 16, 1, 3))
    )
    for own in (matrix, kernel):
        trained([Muon([own], 0.01, 0.1)], [own], range(3))
    torch.testing.assert_close(kernel.flatten(1), matrix)


def test_it_resumes_from_its_state():
    whole = fresh()
    optimizer = Muon(whole, 0.01, 0.1)
    resumed = deepcopy(trained([optimizer], whole, range(3)))
    second = Muon(resumed, 0.01, 0.1)
    second.load_state_dict(deepcopy(optimizer.state_dict()))
    trained([optimizer], whole, range(3, 6))
    assert all(map(torch.equal, whole, trained([second], resumed, range(3, 6))))
