"""Convolutions along a sequence that is made of pieces."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

_ROUND = 256  # lengths are rounded up to this, since each new length costs a convolution plan


class DilatedStack(nn.Module):
    """Residual layers over `(..., n, width)`, in which a row sees only rows of its own piece."""

    def __init__(self, width: int, dilations: Sequence[int]) -> None:
        super().__init__()
        self.dilations = tuple(dilations)
        self.layers = nn.ModuleList(nn.Linear(3 * width, width) for _ in dilations)

    def forward(self, hidden: Tensor, pieces: Tensor) -> Tensor:
        """`pieces`, of shape `(..., n)`, gives the number of each row's piece."""
        is_inference = not (torch.is_grad_enabled() or torch.compiler.is_compiling())
        if is_inference and pieces.numel() == hidden.shape[-2] > 0:
            return self._spaced(hidden, pieces.flatten())
        for step, layer in zip(self.dilations, self.layers, strict=True):
            rows = functional.pad(hidden, (0, 0, step, step))
            owners = functional.pad(pieces, (step, step))
            same = (owners[..., step:] == owners[..., :-step]).to(hidden)[..., None]
            before = rows[..., : -2 * step, :] * same[..., :-step, :]
            after = rows[..., 2 * step :, :] * same[..., step:, :]
            hidden = hidden + layer(torch.cat([before, hidden, after], -1)).relu_()
        return hidden

    def _spaced(self, hidden: Tensor, pieces: Tensor) -> Tensor:
        """A faster `forward`, which puts zeros between the pieces and so needs no masks.

        Its sizes depend on the data, which suits neither export nor training.
        """
        starts = pieces.diff(prepend=pieces[:1]) != 0
        places = (1 + max(self.dilations) * starts).cumsum(0) - 1
        length, width = (int(places[-1]) // _ROUND + 1) * _ROUND, hidden.shape[-1]
        rows = hidden.new_zeros(*hidden.shape[:-2], length, width).index_copy_(-2, places, hidden)
        used = hidden.new_zeros(length).index_fill_(0, places, 1)
        image = rows.view(1, -1, length, width).permute(0, 3, 1, 2)
        for step, layer in zip(self.dilations, self.layers, strict=True):
            assert isinstance(layer, nn.Linear)
            weight = layer.weight.view(width, 1, 3, width).permute(0, 3, 1, 2)
            change = functional.conv2d(image, weight, layer.bias, 1, (0, step), (1, step))
            image.addcmul_(change.relu_(), used)
        return rows.index_select(-2, places)
