"""Convolutions along a sequence that is made of pieces."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional


class DilatedStack(nn.Module):
    """Residual layers over `(..., n, width)`, in which a row sees only rows of its own piece."""

    def __init__(self, width: int, dilations: Sequence[int]) -> None:
        super().__init__()
        self.dilations = tuple(dilations)
        self.layers = nn.ModuleList(nn.Linear(3 * width, width) for _ in dilations)

    def forward(self, hidden: Tensor, pieces: Tensor) -> Tensor:
        """`pieces`, `(..., n)`, has a number for each row."""
        for step, layer in zip(self.dilations, self.layers, strict=True):
            rows = functional.pad(hidden, (0, 0, step, step))
            owners = functional.pad(pieces, (step, step))
            same = (owners[..., step:] == owners[..., :-step]).to(hidden)[..., None]
            before = rows[..., : -2 * step, :] * same[..., :-step, :]
            after = rows[..., 2 * step :, :] * same[..., step:, :]
            hidden = hidden + layer(torch.cat([before, hidden, after], -1)).relu_()
        return hidden
