"""The network of the learned detector."""

import torch
from torch import Tensor, nn

from ecgtorch.dsp.resample import stretch
from ecgtorch.dsp.windows import neighbourhoods, quick_median
from ecgtorch.errors import require_positive

RATE = 120.0
STRIDE = 4
"""Samples at `RATE` in a frame of the output."""
BLOCK = 60
"""Samples that share a scale. Inputs are a whole number of blocks long."""
REACH = 36 * BLOCK
"""Samples on either side that a frame's result depends on, at most."""

_DILATIONS = (1, 2, 4, 8, 16, 32, 1)


def scale_locally(signal: Tensor) -> Tensor:
    """A clean `(time,)` signal as `(time, 2)`: over its peak in 2.5 s, and its usual one in 20 s.

    The first follows sudden changes of gain. The second, a median, ignores spikes and keeps a
    pause from being magnified.
    """
    blocks = signal.view(-1, BLOCK)
    near = neighbourhoods(blocks.abs().amax(1), 2, 2).amax(1)
    usual = quick_median(neighbourhoods(near, 20, 20)[:, ::2].T)
    scales = torch.stack(
        [torch.maximum(near, usual / 6), torch.maximum(usual, near / 6)]
    ).clamp_min(1e-30)
    return torch.stack([signal / scale for scale in stretch(scales / 3, BLOCK)], 1)


class DetectorNetwork(nn.Module):
    """`(n, time, 2)` from `scale_locally` to `(n, 2, frames)` logits: a beat, and pure noise.

    The first layer has no bias and keeps only magnitudes, so polarity cannot matter.
    """

    def __init__(self, width: int) -> None:
        super().__init__()
        require_positive(width=width)
        self.stem = nn.Conv2d(2, width, (1, 16), stride=(1, STRIDE), padding=(0, 6), bias=False)
        self.layers = nn.ModuleList(
            nn.Conv2d(width, width, (1, 3), dilation=(1, step), padding=(0, step))
            for step in _DILATIONS
        )
        self.head = nn.Conv2d(width, 2, 1)

    def forward(self, scaled: Tensor) -> Tensor:
        hidden = self.stem(scaled[:, None].permute(0, 3, 1, 2)).abs()
        for layer in self.layers:
            change = layer(hidden).relu_()
            hidden = hidden + change if torch.is_grad_enabled() else change.add_(hidden)
        return self.head(hidden)[:, :, 0]
