"""Muon (Jordan et al. 2024): momentum, with each matrix's update made about orthogonal."""

from collections.abc import Callable, Iterable
from typing import Any

import torch
from torch import Tensor

_MOMENTUM = 0.95
_POLYNOMIAL = 3.4445, -4.775, 2.0315  # five rounds of it take singular values near 1
_AS_ADAMW = 0.2  # the size of an update, so that both share a learning rate
_NARROWEST = 16


class Muon(torch.optim.AdamW):
    """Muon for the hidden layers' matrices and kernels, and AdamW for all else.

    torch has one from 2.9 on, which takes matrices alone, and one at a time.
    """

    def __init__(self, parameters: Iterable[Tensor], lr: float, weight_decay: float) -> None:
        super().__init__(parameters, lr, weight_decay=weight_decay, foreach=True)

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = closure() if closure else None
        (group,) = self.param_groups
        by_shape: dict[torch.Size, list[Tensor]] = {}
        for own in group["params"]:
            if own.grad is not None and own.ndim > 1 and min(own.flatten(1).shape) >= _NARROWEST:
                by_shape.setdefault(own.flatten(1).shape, []).append(own)
        with torch.no_grad():
            for shape, matrices in by_shape.items():
                updates = _orthogonal(
                    torch.stack([self._ahead(own).flatten(1) for own in matrices])
                )
                for own, update in zip(matrices, updates, strict=True):
                    own.mul_(1 - group["lr"] * group["weight_decay"])
                    own.sub_(update.view_as(own), alpha=group["lr"] * _AS_ADAMW * max(shape) ** 0.5)
                    own.grad = None  # so that AdamW passes it over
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
