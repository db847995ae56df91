"""The SVM with `rank` set: a linear SVM on the Nyström features of a few landmark examples."""

import torch
from torch import Tensor

from ecgtorch.classifiers.kernels import Kernel

BLOCK = 4096
MAX_STEPS = 50


def whitening(kernel: Kernel, landmarks: Tensor) -> Tensor:
    """`(landmarks, rank)` weights. A kernel matrix times these gives the Nyström features."""
    values, vectors = torch.linalg.eigh(kernel(landmarks, landmarks).cpu())
    kept = values > 1e-6 * values[-1].abs()
    return (vectors[:, kept] * values[kept].rsqrt()).to(landmarks)


def solve_primal(
    features: Tensor, signs: Tensor, costs: Tensor, tolerance: float
) -> tuple[Tensor, Tensor]:
    """Weights and bias that minimise the squared hinge loss, by Newton's method.

    Examples whose cost is 0 take no part. The bias is penalised like a weight.
    """

    def slack(solution: Tensor) -> Tensor:
        return (1 - signs * (features @ solution[:-1] + solution[-1])).clamp_min(0)

    def objective(solution: Tensor) -> float:
        return float(solution @ solution / 2 + costs @ slack(solution).square())

    solution = features.new_zeros(features.shape[1] + 1)
    value = objective(solution)
    for _ in range(MAX_STEPS):
        shortfall = slack(solution)
        gradient, hessian = solution.clone(), torch.ones_like(solution).diag()
        for rows in (shortfall * costs).nonzero()[:, 0].split(BLOCK):
            block = torch.nn.functional.pad(features[rows], (0, 1), value=1)
            weighted = block.T * (2 * costs[rows])
            gradient -= weighted @ (signs[rows] * shortfall[rows])
            hessian += weighted @ block
        step = torch.linalg.solve(hessian.cpu(), gradient.cpu()).to(solution)
        previous = value
        for length in (0.5**halvings for halvings in range(20)):
            if (trial := objective(solution - length * step)) < value:
                solution, value = solution - length * step, trial
                break
        if previous - value <= tolerance * value / 10:
            break
    return solution[:-1], solution[-1]
