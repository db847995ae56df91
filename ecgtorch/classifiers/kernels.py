"""The kernels of the support vector machine."""

import math
from typing import NamedTuple

from torch import Tensor

from ecgtorch.classifiers.distances import UNDERFLOW, lift, lift_centers
from ecgtorch.dsp.blocks import in_blocks

KERNELS = ("gaussian", "linear", "polynomial")


class Kernel(NamedTuple):
    """`exp(-gamma |x - y|²)`, `x·y` or `(gamma x·y + offset) ** degree`."""

    name: str
    gamma: float | Tensor
    degree: int
    offset: float

    def __call__(self, points: Tensor, centers: Tensor) -> Tensor:
        """`(n, d)` and `(k, d)` to the `(n, k)` kernel matrix."""
        left, right = self._factors(points, centers)
        return self._finish(left @ right)

    def apply(self, points: Tensor, centers: Tensor, weights: Tensor) -> Tensor:
        """The kernel matrix times `(k, ...)` weights, without ever holding all of it."""
        if self.name == "linear":
            return points @ (centers.T @ weights)
        left, right = self._factors(points, centers)
        columns = weights.t().contiguous().t()  # the layout that BLAS multiplies quickest
        return in_blocks(lambda block: self._finish(block @ right) @ columns, left, len(centers))

    def _factors(self, points: Tensor, centers: Tensor) -> tuple[Tensor, Tensor]:
        if self.name == "gaussian":
            origin = centers.sum(0) / max(len(centers), 1)
            slope = -self.gamma / math.log(2)  # for `exp2`, which is quicker than `exp`
            return lift(points - origin), (lift_centers(centers - origin) * slope).T
        return points, (centers if self.name == "linear" else centers * self.gamma).T

    def _finish(self, products: Tensor) -> Tensor:
        if self.name == "gaussian":
            return products.clamp_(UNDERFLOW, 0.0).exp2_()
        return products if self.name == "linear" else products.add_(self.offset) ** self.degree
