"""Scores to probabilities that mean what they say."""

import torch
from torch import Tensor
from torch.nn import functional

_PRIOR = 2.0  # pull towards no change, in examples; it steadies the classes that have few


def fit_calibration(scores: Tensor, labels: Tensor) -> tuple[Tensor, Tensor]:
    """The temperature and the bias per class that make held-out `labels` most likely.

    The bias undoes the oversampling of rare classes in training.
    """
    log_temperature = torch.zeros((), requires_grad=True)
    bias = torch.zeros(scores.shape[1], requires_grad=True)
    optimizer = torch.optim.LBFGS(
        [log_temperature, bias], max_iter=100, line_search_fn="strong_wolfe"
    )

    def closure() -> Tensor:
        optimizer.zero_grad()
        loss = functional.cross_entropy(scores / log_temperature.exp() + bias, labels)
        loss = loss + _PRIOR * (bias.square().sum() + log_temperature.square()) / len(labels)
        loss.backward()
        return loss

    optimizer.step(closure)
    return log_temperature.detach().exp(), bias.detach()
