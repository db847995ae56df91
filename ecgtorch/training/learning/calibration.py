"""Scores to probabilities that mean what they say."""

import torch
from torch import Tensor
from torch.nn import functional


def fit_temperature(scores: Tensor, labels: Tensor) -> Tensor:
    """The divisor of `scores` that gives the best Brier score on held-out `labels`.

    It changes no label. The Brier score is bounded, so unlike the likelihood it is not ruled by
    one record on which the model is surely wrong.
    """
    truth = functional.one_hot(labels, scores.shape[1])
    candidates = torch.logspace(-2, 2, 401)
    briers = [((scores / t).softmax(1) - truth).square().mean() for t in candidates]
    return candidates[torch.stack(briers).argmin()].clone()
