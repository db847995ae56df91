"""Learned features of one beat beside the patient's usual one."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgtorch.core.errors import require_count
from ecgtorch.features.base import EXTRACTORS, Context, Extractor
from ecgtorch.features.patient import relative_shapes

_STEP = 6  # samples between patches, which are twice as long
_GROUP = 3  # patches that the second layer sees
_STEEP = 1 / 6  # the slope that is compressed to a half


@EXTRACTORS.register("shape")
class ShapeNetwork(Extractor):
    """`(..., time)` to `(..., 2 * width)`, by convolutions over one beat.

    It sees the beat, its difference from the nearby template in `Context`, and the slopes of both.
    The slopes are compressed, which makes a P wave about as visible as a QRS complex. It sees no
    neighbouring beat, which is left to the network across beats.

    Args:
        width: Channels in the first layer.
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
        spare = _STEP * (_GROUP * self._groups + 1) - self.n_samples
        shapes = functional.pad(shapes, (1, spare + 1))
        slopes = shapes[..., 2:] - shapes[..., :-2]
        slopes = slopes / slopes.abs().add_(_STEEP)
        # All the beats are one image: four rows for each, and a step's samples as the channels.
        hidden = torch.cat([shapes[..., 1:-1], slopes], 1).flatten(0, 1).unflatten(1, (-1, _STEP))
        hidden = _convolved(hidden, self.patches, size=(4, 2), stride=(4, 1)).flatten(0, 1)[None]
        for layer, size in ((self.groups, (1, _GROUP)), (self.summary, (1, self._groups))):
            hidden = _convolved(hidden, layer, size, stride=size)
        return hidden.reshape(*windows.shape[:-1], self.summary.out_features)

    def filters(self) -> dict[str, Tensor]:
        return {"first layer on the beat": self.patches.weight[:, : 2 * _STEP]}


def _convolved(
    image: Tensor, layer: nn.Linear, size: tuple[int, int], stride: tuple[int, int]
) -> Tensor:
    """`layer` on each patch of `(rows, columns, channels)`, quicker than a matrix product."""
    weight = layer.weight.unflatten(1, (*size, -1)).permute(0, 3, 1, 2)
    hidden = functional.conv2d(image[None].permute(0, 3, 1, 2), weight, layer.bias, stride)
    return hidden.relu_().permute(0, 2, 3, 1).squeeze(0)
