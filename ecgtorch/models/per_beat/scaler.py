"""Feature scaling, fitted on the training examples."""

import torch
from torch import Tensor, nn

from ecgtorch.core.errors import require_choice

KINDS = ("standard", "tanh_deviation", "tanh_variance", "none")


class Scaler(nn.Module):
    """Centres each feature and divides it by its deviation or variance, perhaps under a tanh."""

    centre: Tensor
    spread: Tensor

    def __init__(self, n_features: int, kind: str) -> None:
        super().__init__()
        require_choice("scaler", kind, KINDS)
        self.kind = kind
        self.register_buffer("centre", torch.zeros(n_features))
        self.register_buffer("spread", torch.ones(n_features))

    def fit(self, features: Tensor) -> None:
        variance, mean = torch.var_mean(features.flatten(0, -2), 0, correction=0)
        spread = variance if self.kind == "tanh_variance" else variance.sqrt()
        constant = variance.sqrt() <= 1e-6 * mean.abs()
        self.centre.copy_(mean)
        self.spread.copy_(torch.where(constant, 1.0, spread))

    def forward(self, features: Tensor) -> Tensor:
        if self.kind == "none":
            return features
        scaled = (features - self.centre) / self.spread
        return scaled if self.kind == "standard" else scaled.tanh()
