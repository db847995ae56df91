"""The network across beats."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from ecgtorch.core.errors import EcgtorchError, require_count
from ecgtorch.dsp.dilated import DilatedStack
from ecgtorch.models.sequence.inputs import N_LIKENESS, N_TIMING, Inputs

_DILATIONS = (1, 1, 2, 4, 8, 16, 32, 1)
_HEADS = 4


class Verdict(NamedTuple):
    classes: Tensor
    """`(n, classes + 1)` logits. The last is for an artefact, which is no beat."""
    fibrillation: Tensor
    """`(n,)` logits of atrial fibrillation."""


class SequenceNetwork(nn.Module):
    """Merges the leads of each beat, then convolves along the beats, so that each is seen once.

    Args:
        caution: added to the first class's logit, which trades sensitivity for false alarms.
        af_threshold: the probability from which beats count as atrial fibrillation.
    """

    def __init__(
        self,
        n_features: int,
        n_classes: int,
        *,
        width: int = 48,
        caution: float = 0.0,
        af_threshold: float = 0.5,
    ) -> None:
        super().__init__()
        require_count(width=width)
        if width % _HEADS:
            raise EcgtorchError(f"sequence width must be a multiple of {_HEADS}, not {width}")
        if not 0 < af_threshold < 1:
            raise EcgtorchError(f"af_threshold must be between 0 and 1, not {af_threshold}")
        self.caution, self.af_threshold = caution, af_threshold
        self.lead = nn.Linear(n_features + N_LIKENESS, width)
        self.say = nn.Linear(width, _HEADS)
        self.entry = nn.Linear(width + N_TIMING + 1, width)
        self.stack = DilatedStack(width, _DILATIONS)
        self.exit = nn.Linear(width, width)
        self.head = nn.Linear(width, n_classes + 2)

    def forward(self, features: Tensor, inputs: Inputs) -> Verdict:
        """`features` are `(n, leads, features)`."""
        leads = self.lead(torch.cat([features, inputs.likeness], -1)).relu_()
        alive = inputs.likeness[..., -1:]
        weights = (self.say(leads) + 40 * (alive - 1)).softmax(1)
        merged = (leads.unflatten(2, (_HEADS, -1)) * weights[..., None]).sum(1).flatten(1)
        several = (alive.sum(1) > 1).to(merged)
        hidden = self.entry(torch.cat([merged, inputs.timing, several], 1)).relu_()
        logits = self.head(self.exit(self.stack(hidden, inputs.pieces)).relu_())
        return Verdict(logits[:, :-1], logits[:, -1])
