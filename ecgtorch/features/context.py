"""Learned features of a beat among the patient's own beats."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from ecgtorch.core.errors import require_choice, require_positive
from ecgtorch.features.base import EXTRACTORS, REACH, Context, Extractor
from ecgtorch.features.patient import relative_shapes

_CLOSE = 4  # neighbours on either side that the head sees one by one
_CHANNELS = 12
_REPEAT = 0.04  # the relative difference within which two intervals are alike
_INPUTS = ("template", "long_term", "likeness", "far_rhythm")


@EXTRACTORS.register("context")
class ContextNetwork(Extractor):
    """`(..., time)` to `(..., 8 * width + 12)`, by two small convolution networks.

    One sees the beat and its differences from the patient's templates. The other sees the timing
    and likeness of the 64 beats around it. It needs a full `Context`.

    Args:
        width: Channels in the first layers.
        without: Inputs to blank, to measure their worth: "template", "long_term", "likeness" or
            "far_rhythm".
    """

    needs_patient = True
    mixed_precision = True

    def __init__(
        self, fs: float, n_samples: int, *, width: int = 16, without: Sequence[str] = ()
    ) -> None:
        super().__init__(fs, n_samples)
        require_positive(width=width)
        for name in without:
            require_choice("context input", name, _INPUTS)
        self.without = set(without)
        self.shape = nn.Sequential(
            *_halving(3, width, 7),
            *_halving(width, 2 * width, 5),
            *_halving(2 * width, 2 * width, 3),
            *_halving(2 * width, 2 * width, 3),
        )
        self.shape_summary = nn.Linear(2 * width * -(-n_samples // 16), 3 * width)
        self.rhythm = nn.Sequential(*_halving(_CHANNELS, width, 3), *_halving(width, 2 * width, 3))
        self.close = nn.Linear((2 * _CLOSE + 1) * _CHANNELS, 3 * width)

    def forward(self, windows: Tensor, context: Context | None = None) -> Tensor:
        shapes = relative_shapes(windows, context).reshape(-1, 3, self.n_samples)
        assert context is not None and context.likeness is not None
        neighbours = _timing_and_likeness(context.rr, context.likeness)
        shapes, neighbours = self._blank(shapes, neighbours.reshape(-1, 2 * REACH, _CHANNELS))

        shape = self.shape(_as_image(shapes.mT)).permute(0, 2, 3, 1).flatten(1)
        rhythm = torch.cat(
            [self.rhythm(_as_image(neighbours)).mean((2, 3)), 2 * neighbours.mean(1)], 1
        )
        close = neighbours[:, REACH - 1 - _CLOSE : REACH + _CLOSE].flatten(1)
        if "far_rhythm" in self.without:
            rhythm = rhythm * 0
        features = torch.cat(
            [self.shape_summary(shape).relu(), self.close(close).relu(), rhythm], 1
        )
        return features.reshape(*windows.shape[:-1], features.shape[1])

    def filters(self) -> dict[str, Tensor]:
        return {"first layer on the beat": self.get_parameter("shape.0.weight")[:, 0, 0]}

    def _blank(self, shapes: Tensor, neighbours: Tensor) -> tuple[Tensor, Tensor]:
        if "template" in self.without:
            shapes = shapes * shapes.new_tensor([1, 0, 0])[:, None]
        if "long_term" in self.without:
            shapes = shapes * shapes.new_tensor([1, 1, 0])[:, None]
            neighbours = neighbours * neighbours.new_tensor([1, 1, 1, 1, 1, 1, 1, 1, 0, 1, 1, 1])
        if "likeness" in self.without:
            neighbours = neighbours * neighbours.new_tensor([1, 1, 1, 1, 0, 0, 0, 0, 1, 0, 0, 1])
        return shapes, neighbours


def _timing_and_likeness(rr: Tensor, likeness: Tensor) -> Tensor:
    """`likeness` with four channels of timing put before it.

    Two compare each interval with the nearby mean and with the one before. Two say whether it
    repeats the one before, or this beat's. Intervals repeat in every rhythm but fibrillation.
    """
    log_rr = rr.log()
    nearby = rr[..., REACH - 9 : REACH + 8].mean(-1, keepdim=True).log()
    change = log_rr.diff(prepend=log_rr[..., :1])
    timing = 3 * torch.stack([log_rr - nearby, change], -1).clamp(-1.2, 1.2)
    differences = torch.stack([change, log_rr - log_rr[..., REACH - 1 : REACH]], -1)
    repeats = 2 / (1 + (differences / _REPEAT).square())
    return torch.cat([timing, repeats, likeness], -1)


def _halving(inputs: int, outputs: int, taps: int) -> list[nn.Module]:
    convolution = nn.Conv2d(inputs, outputs, (1, taps), stride=(1, 2), padding=(0, taps // 2))
    nn.init.kaiming_normal_(convolution.weight, nonlinearity="relu")
    return [convolution, nn.ReLU(inplace=True)]


def _as_image(sequences: Tensor) -> Tensor:
    """`(n, time, channels)` as a channels-last image, on which convolutions run fastest."""
    return sequences.contiguous()[:, None].permute(0, 3, 1, 2)
