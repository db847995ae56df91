import pytest
import torch
from torch.nn import functional
from torch.testing import assert_close

from ecgtorch.dsp.dilated import DilatedStack


@pytest.mark.parametrize("training", [True, False])
def test_each_piece_is_convolved_alone(training):
    torch.manual_seed(0)
    stack, lengths = DilatedStack(4, (1, 2, 8)), [1, 20, 5]
    rows = torch.randn(sum(lengths), 4)
    expected = []
    for hidden in rows.T.split(lengths, 1):
        for step, layer in zip(stack.dilations, stack.layers, strict=True):
            weight = layer.weight.view(4, 3, 4).mT
            hidden = hidden + functional.conv1d(hidden, weight, layer.bias, 1, step, step).relu()
        expected.append(hidden.T)
    pieces = torch.arange(3).repeat_interleave(torch.tensor(lengths))
    with torch.set_grad_enabled(training):
        assert_close(stack(rows, pieces), torch.cat(expected))
