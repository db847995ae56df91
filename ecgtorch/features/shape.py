"""Learned features of one beat beside the patient's usual one."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgtorch.errors import require_count
from ecgtorch.features.base import EXTRACTORS, Context, Extractor
from ecgtorch.features.patient import relative_shapes

__all__ = ["ShapeNetwork"]

_STEP = 6  # samples between patches, which are twice as long
_GROUP = 3  # patches that the second layer sees


@EXTRACTORS.register("shape")
class ShapeNetwork(Extractor):
    """Convolutions over the beat and its difference from the nearby template.

    Their slopes go in as well, compressed, which makes a P wave about as visible as a QRS complex.
    It looks at no neighbour, and so suits a network across beats.

    `(..., time)` to `(..., 2 * width)`.
    """

    needs_patient = True

    def __init__(self, fs: float, n_samples: int, *, width: int = 32) -> None:
        super().__init__(fs, n_samples)
        require_count(width=width)
        self._groups = max(-(-(n_samples - _STEP) // (_STEP * _GROUP)), 1)
        sizes = [(4 * 2 * _STEP, width), (_GROUP * width, 3 * width // 2)]
        sizes.append((self._groups * sizes[-1][1], 2 * width))
        self.patches, self.groups, self.summary = (nn.Linear(*size) for size in sizes)
        for layer in (self.patches, self.groups):
            nn.init.kaiming_normal_(layer.weight, nonlinearity="relu")

    def forward(self, windows: Tensor, context: Context | None = None) -> Tensor:
        shapes = relative_shapes(windows, context)[..., :2, :].reshape(-1, 2, self.n_samples)
        # With the beats along the last axis, every patch is a view and every layer one product.
        spare = _STEP * (_GROUP * self._groups + 1) - self.n_samples
        shapes = functional.pad(
            shapes.flatten(1).T.contiguous().unflatten(0, (2, -1)), (0, 0, 1, spare + 1)
        )
        slopes = functional.softsign(6 * (shapes[:, 2:] - shapes[:, :-2]))
        rows = torch.stack([*shapes[:, 1:-1], *slopes], 1).flatten(0, 1)
        weight = self.patches.weight.unflatten(1, (4, -1)).mT.flatten(1)
        hidden = _layer(weight, self.patches.bias, rows.unfold(0, 8 * _STEP, 4 * _STEP).mT)
        hidden = hidden.unflatten(0, (self._groups, _GROUP)).flatten(1, 2)
        hidden = _layer(self.groups.weight, self.groups.bias, hidden)
        return self.summary(hidden.flatten(0, 1).T).relu_().reshape(*windows.shape[:-1], -1)

    def filters(self) -> dict[str, Tensor]:
        return {"first layer on the beat": self.patches.weight[:, : 2 * _STEP]}


def _layer(weight: Tensor, bias: Tensor, inputs: Tensor) -> Tensor:
    """`(places, features, beats)` to the same with the layer's features."""
    return torch.baddbmm(bias[:, None], weight.expand(len(inputs), -1, -1), inputs).relu_()
