"""Windows cut from a signal around given positions."""

import torch
from torch import Tensor


def cut(signal: Tensor, starts: Tensor, length: int) -> Tensor:
    """`(n, length)` windows of `(time,)` from whole-sample `starts`."""
    return signal.unfold(0, length, 1).index_select(0, starts)


def cut_between_samples(signal: Tensor, starts: Tensor, length: int) -> Tensor:
    """As `cut`, from fractional `starts`, by cubic (Catmull-Rom) interpolation."""
    whole = starts.floor()
    t = (starts - whole).to(signal)[:, None]
    wide = cut(signal, whole.long().to(signal.device) - 1, length + 3)
    weights = (
        t * (t * (2 - t) - 1) / 2,
        (t * t * (3 * t - 5) + 2) / 2,
        t * (t * (4 - 3 * t) + 1) / 2,
        t * t * (t - 1) / 2,
    )
    windows = wide[:, :length] * weights[0]
    for tap in (1, 2, 3):
        windows.addcmul_(wide[:, tap : tap + length], weights[tap])
    return windows


def slope_centres(signal: Tensor, positions: Tensor, fs: float) -> Tensor:
    """Move each position to the centre of the squared slope around it, as a fraction.

    Annotators and detectors mark different points of a QRS complex. Its centre of slope is
    the same whoever marked it, and in either polarity.
    """
    reach, width = round(0.15 * fs), 0.05 * fs
    energy = cut(signal, positions.to(signal.device) - reach, 2 * reach + 1).diff().square()
    offsets = torch.arange(2 * reach, device=signal.device) - reach + 0.5
    shift = energy.new_zeros(len(energy), 1)
    for _ in range(3):
        weight = (offsets - shift).div_(width).square_().mul_(-0.5).exp_().mul_(energy)
        shift = (weight @ offsets / weight.sum(1).clamp_min(1e-30))[:, None]
    return positions.double() + shift[:, 0].cpu()


def neighbourhoods(values: Tensor, before: int, after: int, step: int = 1) -> Tensor:
    """For every `step`-th row of `(n, ...)`, the rows around it: `(n / step, ..., width)`.

    The ends are mirrored, so that a statistic near an end still rests on many rows.
    """
    n = len(values)
    index = torch.arange(-before, n + after, device=values.device) % (2 * n)
    mirrored = values.index_select(0, torch.minimum(index, 2 * n - 1 - index))
    return mirrored.unfold(0, before + after + 1, step)


def quick_median(stack: Tensor) -> Tensor:
    """The median along the first dimension, which is short and odd. Quicker than sorting."""
    waiting = list(stack.contiguous())
    rows = [waiting.pop() for _ in range(len(waiting) // 2 + 1)]
    # Among two more than half of the rows, neither the least nor the greatest is the median.
    while waiting:
        low, high = _ordered(rows.pop(), waiting.pop())
        for i, row in enumerate(rows[:-1]):
            low, row = _ordered(low, row)
            rows[i], high = _ordered(row, high)
        rows[-1] = rows[-1].clamp(low, high)
    return rows[0]


def _ordered(first: Tensor, second: Tensor) -> tuple[Tensor, Tensor]:
    return torch.minimum(first, second), torch.maximum(first, second)
