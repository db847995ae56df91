"""The dual problem of a two-class SVM, by decomposition and sequential minimal optimisation.

The unknowns are signed weights w, each a multiplier times its example's sign y. They maximise
`y·w - w·Kw / 2`, add up to 0, and lie between 0 and `y * cost`. The gradient `y - Kw` is called
the residual. At the optimum, no weight that can rise has a greater residual than any that can fall.
"""

import math
import warnings

import torch
from torch import Tensor

from ecgtorch.classifiers.kernels import Kernel

WORKING_SET = 1536
"""Examples optimised together. Only their kernel matrix is ever held."""

MAX_NEWTON = 400
"""The most free weights for which Newton steps are worth their cubic cost."""

MAX_ROUNDS = 2000


def solve_dual(
    kernel: Kernel, points: Tensor, signs: Tensor, costs: Tensor, tolerance: float
) -> tuple[Tensor, Tensor]:
    """`(n, d)` points with `(n,)` signs and costs to their `(n,)` weights, and the bias."""
    lower, upper = (signs * costs).clamp_max(0), (signs * costs).clamp_min(0)
    weights, residual = torch.zeros_like(signs), signs.clone()
    moved = signs.new_zeros(0, dtype=torch.long)
    for _ in range(MAX_ROUNDS):
        rising = residual.masked_fill(weights >= upper, -math.inf)
        falling = residual.masked_fill(weights <= lower, math.inf)
        gap = float(rising.max() - falling.min())
        if gap < tolerance:
            break
        # Take the examples furthest from optimal. Keeping some that just moved stops a zigzag.
        kept = moved[(weights[moved] > lower[moved]) & (weights[moved] < upper[moved])]
        kept = kept[torch.randperm(len(kept))[: WORKING_SET // 2]]
        count = min((WORKING_SET - len(kept)) // 2, len(signs))
        worst = rising.topk(count).indices, falling.topk(count, largest=False).indices
        chosen = torch.cat([kept, *worst]).unique()
        subset = points[chosen]
        updated = _optimize_pairs(
            kernel(subset, subset).cpu(),
            torch.stack([rising[chosen], falling[chosen]]).cpu(),
            weights[chosen].tolist(),
            lower[chosen].tolist(),
            upper[chosen].tolist(),
            max(tolerance / 2, gap / 10),
        ).to(weights)
        change = updated - weights[chosen]
        moved = chosen[change != 0]
        residual -= kernel.apply(points, points[moved], change[change != 0])
        weights[chosen] = updated
    else:
        warnings.warn(f"the SVM stopped {gap:.2g} short of its optimum; lower C", stacklevel=2)
    free = (weights > lower) & (weights < upper)
    return weights, residual[free].mean() if free.any() else (rising.max() + falling.min()) / 2


def _optimize_pairs(
    gram: Tensor,
    residuals: Tensor,
    weights: list[float],
    lower: list[float],
    upper: list[float],
    tolerance: float,
) -> Tensor:
    """Shift weight between the pair that gains most, over and over (Fan, Chen and Lin 2005).

    `residuals` is `(2, n)`: a row with -inf where a weight cannot rise, and one with inf where it
    cannot fall. The steps are tiny and each needs the last, so they run on the CPU.
    """
    diagonal = gram.diagonal()
    reach = (diagonal[:, None] + diagonal).sub_(gram, alpha=2).clamp_min_(1e-6).rsqrt_()
    rising, falling = residuals
    converged = False
    for _ in range(len(weights)):
        top, index = rising.max(0)
        i = int(index)
        gain, index = (falling - top).mul_(reach[i]).min(0)
        j = int(index)
        high, low = float(top), float(falling[j])
        if converged := high - low < tolerance and high - float(falling.min()) < tolerance:
            break
        headroom, legroom = upper[i] - weights[i], weights[j] - lower[j]
        step = min(float(gain) ** 2 / (high - low), headroom, legroom)
        if weights[i] == lower[i]:
            falling[i] = high
        if weights[j] == upper[j]:
            rising[j] = low
        weights[i] += step
        weights[j] -= step
        if step == headroom:
            weights[i], rising[i] = upper[i], -math.inf
        if step == legroom:
            weights[j], falling[j] = lower[j], math.inf
        residuals.sub_(gram[i], alpha=step).add_(gram[j], alpha=step)
    state = torch.tensor([weights, lower, upper], dtype=torch.float64)
    return state[0] if converged else _optimize_free(gram, rising, *state)


def _optimize_free(
    gram: Tensor, residual: Tensor, weights: Tensor, lower: Tensor, upper: Tensor
) -> Tensor:
    """Newton steps on all the weights between their bounds, each until one more reaches a bound.

    Steps on pairs converge slowly where the kernel matrix is nearly singular, as a linear one is.
    """
    free = ((weights > lower) & (weights < upper)).nonzero()[:, 0]
    if not 2 <= len(free) <= MAX_NEWTON:
        return weights
    gram, residual = gram[free][:, free].double(), residual[free].double()
    ridge = 1e-6 * gram.diagonal().max().clamp_min(1)
    while len(free) >= 2:
        targets = torch.stack([residual, torch.ones_like(residual)], 1)
        ascent, shift = torch.linalg.solve(gram + ridge * torch.eye(len(free)), targets).T
        step = ascent - shift * (ascent.sum() / shift.sum())  # keeps the weights' sum at 0
        bounds = torch.where(step > 0, upper[free], lower[free])
        share, blocked = ((bounds - weights[free]) / step).abs().nan_to_num(0).min(0)
        weights[free] += share.clamp_max(1) * step
        if share >= 1:
            break
        weights[free[blocked]] = bounds[blocked]
        rest = torch.arange(len(free)) != blocked
        free, residual, gram = (
            free[rest],
            (residual - share * gram @ step)[rest],
            gram[rest][:, rest],
        )
    return weights
