"""The delineator's network."""

from collections.abc import Sequence
from enum import IntEnum
from itertools import pairwise
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgtorch.core.errors import EcgtorchError, require_count

RATE = 125
"""Hz, of the signal that the network reads and of its outputs."""

_FRAME = 2  # samples that share a place in the finest level
_CONTEXT_DILATIONS = (1, 2, 4, 8)
_MAGNIFIED = 12.0  # a P wave is about a twelfth as high as a QRS complex


class Marking(IntEnum):
    """What a wave's boundaries mean. References differ in that, and the network learns each."""

    LEAD_II = 0
    """Where the wave shows in lead II, or in a lead that is not named."""
    OTHER_LEAD = 1
    """Where it shows in one of the other eleven."""
    ALL_LEADS = 2
    """From its first sign in any lead to its last, as far as this lead can tell."""


class WaveLogits(NamedTuple):
    """For each sample, the logit that it lies in a wave. A P wave may lie on either other one."""

    p: Tensor
    qrs: Tensor
    t: Tensor
    """From the end of the QRS complex to the end of the T wave."""


class Delineator(nn.Module):
    """A U-Net that tells, sample by sample, which waves one lead is in.

    Args:
        widths: The channels of each level. Each level has half the rate of the one before.

    Example:
        >>> import torch
        >>> logits = Delineator()(torch.randn(4, 1250))
        >>> logits.qrs.shape
        torch.Size([4, 1250])
    """

    def __init__(self, widths: Sequence[int] = (32, 48, 64, 64)) -> None:
        super().__init__()
        if not isinstance(widths, Sequence) or len(widths) < 2:
            raise EcgtorchError(f"widths must list two levels or more, not {widths!r}")
        for width in widths:
            require_count(widths=width)
        self.widths = tuple(widths)
        self.provenance: dict[str, Any] = {}
        self.stride = _FRAME * 2 ** (len(widths) - 1)
        steps = list(pairwise(widths))
        self.stem = nn.Conv2d(2, widths[0], (1, 5 * _FRAME), (1, _FRAME), (0, 2 * _FRAME))
        self.markings = nn.Parameter(0.3 * torch.randn(len(Marking), widths[0]))
        self.encoders = nn.ModuleList(_Residual(fine, 5) for fine, _ in steps)
        self.downs = nn.ModuleList(
            nn.Conv2d(fine, coarse, (1, 4), (1, 2), (0, 1)) for fine, coarse in steps
        )
        self.context = nn.Sequential(*(_Residual(widths[-1], 3, d) for d in _CONTEXT_DILATIONS))
        self.ups = nn.ModuleList(nn.Conv2d(coarse, 2 * fine, 1) for fine, coarse in steps)
        self.decoders = nn.ModuleList(
            nn.Sequential(_Residual(fine, 3), _Residual(fine, 3, 2)) for fine, _ in steps
        )
        self.head = nn.Conv2d(widths[0], _FRAME * len(WaveLogits._fields), (1, 3), padding=(0, 1))

    @property
    def device(self) -> torch.device:
        return self.markings.device

    def forward(self, signal: Tensor, marking: Tensor | Marking = Marking.LEAD_II) -> WaveLogits:
        """Find the waves.

        Args:
            signal: `(n, time)` at `RATE`, free of baseline wander, and scaled so that a QRS
                complex spans about 1.
            marking: For all rows, or `(n,)` for each.

        Returns:
            `(n, time)` logits for each wave.
        """
        if not isinstance(signal, Tensor) or signal.ndim != 2 or not signal.shape[1]:
            given = tuple(signal.shape) if isinstance(signal, Tensor) else type(signal).__name__
            raise EcgtorchError(f"Delineator takes (n, time) samples in a tensor, not {given}")
        length = signal.shape[1]
        signal = functional.pad(signal, (0, -length % self.stride))
        magnified = _MAGNIFIED * signal
        views = torch.stack([3 * signal.clamp(-3, 3), 2 * functional.softsign(magnified)], 2)
        # Channels come last in memory, where a CPU's convolutions are quickest.
        hidden = self.stem(views[:, None].permute(0, 3, 1, 2)).relu_()
        hidden = hidden + self.markings[marking].view(-1, self.widths[0], 1, 1)
        skipped = []
        for encoder, down in zip(self.encoders, self.downs, strict=True):
            skipped.append(encoder(hidden))
            hidden = down(skipped[-1]).relu_()
        hidden = self.context(hidden)
        for level in reversed(range(len(skipped))):
            hidden = self.decoders[level](skipped[level] + _unfolded(self.ups[level](hidden), 2))
        return WaveLogits(*_unfolded(self.head(hidden), _FRAME)[:, :, 0, :length].unbind(1))


class _Residual(nn.Module):
    def __init__(self, width: int, size: int, dilation: int = 1) -> None:
        super().__init__()
        padding = 0, dilation * (size // 2)
        self.convolution = nn.Conv2d(width, width, (1, size), 1, padding, (1, dilation))

    def forward(self, hidden: Tensor) -> Tensor:
        return hidden + self.convolution(hidden).relu_()


def _unfolded(hidden: Tensor, factor: int) -> Tensor:
    """`(n, factor * width, 1, time)` to `(n, width, 1, factor * time)`."""
    n, channels, _, time = hidden.shape
    rows = hidden.permute(0, 2, 3, 1).reshape(n, 1, factor * time, channels // factor)
    return rows.permute(0, 3, 1, 2)
