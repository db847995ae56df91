"""Muon (Jordan et al. 2024): momentum, with each matrix's update made about orthogonal."""

from collections.abc import Callable, Iterable
from typing import Any

import torch
from torch import Tensor

_MOMENTUM = 0.95
_POLYNOMIAL = 3.4445, -4.775, 2.0315  # five rounds of it take singular values near 1
_AS_ADAMW = 0.2  # scales an update to the size of AdamW's, so that one learning rate suits both
_NARROWEST = 16


class Muon(torch.optim.AdamW):
    """Muon for the hidden layers' matrices and kernels, and AdamW for all else.

    torch's Muon, from 2.9 on, takes no convolution kernels and does not batch matrices.
    """

    def __init__(self, parameters: Iterable[Tensor], lr: float, weight_decay: float) -> None:
        super().__init__(parameters, lr, weight_decay=weight_decay, foreach=True)

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = closure() if closure else None
        (group,) = self.param_groups
        by_shape: dict[torch.Size, list[Tensor]] = {}
        for weight in group["params"]:
            if (
                weight.grad is not None
                and weight.ndim > 1
                and min(weight.flatten(1).shape) >= _NARROWEST
            ):
                by_shape.setdefault(weight.flatten(1).shape, []).append(weight)
        with torch.no_grad():
            for shape, matrices in by_shape.items():
                updates = _orthogonal(
                    torch.stack([self._ahead(weight).flatten(1) for weight in matrices])
                )
                for weight, update in zip(matrices, updates, strict=True):
                    weight.mul_(1 - group["lr"] * group["weight_decay"])
                    weight.sub_(
                        update.view_as(weight), alpha=group["lr"] * _AS_ADAMW * max(shape) ** 0.5
                    )
                    weight.grad = None  # so that AdamW passes it over
        super().step()
        return loss

    def _ahead(self, matrix: Tensor) -> Tensor:
        """The gradient with Nesterov's momentum."""
        assert matrix.grad is not None
        if not (state := self.state[matrix]):
            state |= {"step": torch.zeros(()), "momentum": torch.zeros_like(matrix)}
        return matrix.grad.lerp(state["momentum"].lerp_(matrix.grad, 1 - _MOMENTUM), _MOMENTUM)


def _orthogonal(matrices: Tensor) -> Tensor:
    """By the Newton-Schulz iteration."""
    first, second, third = _POLYNOMIAL
    x = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-9)
    for _ in range(5):
        gram = x @ x.mT
        x = torch.baddbmm(x, gram.baddbmm(gram, gram, beta=second, alpha=third), x, beta=first)
    return x
