"""Cluster centres of `(n, features)` points, seeded through torch's generator."""

import torch
from torch import Tensor
from torch.nn import functional

from ecgtorch.classifiers.distances import squared_distances


def spread_out(points: Tensor, count: int) -> Tensor:
    """Draw points, each with a chance that grows with its distance from those already drawn."""
    chosen = [int(torch.randint(len(points), ()))]
    nearest = torch.full_like(points[:, 0], torch.inf)
    for _ in range(count - 1):
        nearest = nearest.minimum((points - points[chosen[-1]]).norm(dim=1))
        chosen.append(int(torch.multinomial(nearest.cpu() + 1e-12, 1)))
    return points[chosen]


def k_means(points: Tensor, count: int, iterations: int = 10) -> Tensor:
    centers = spread_out(points, count)
    for _ in range(iterations):
        members = functional.one_hot(squared_distances(points, centers).argmin(1), count).to(points)
        sizes = members.sum(0)[:, None]
        centers = torch.where(sizes > 0, members.T @ points / sizes, centers)
    return centers


def memberships(points: Tensor, centers: Tensor, fuzziness: float) -> Tensor:
    """`(n, clusters)` shares that add up to 1, each as `distance ** (-2 / (fuzziness - 1))`."""
    return ((squared_distances(points, centers) + 1e-9).log() / (1 - fuzziness)).softmax(-1)


def fuzzy_c_means(
    points: Tensor, count: int, fuzziness: float, iterations: int, tolerance: float = 1e-4
) -> Tensor:
    """Alternate memberships and centres until no centre moves by `tolerance` deviations."""
    centers = spread_out(points, count)
    still = tolerance * points.std(0, correction=0).max()
    for _ in range(iterations):
        weights = memberships(points, centers, fuzziness) ** fuzziness + 1e-30
        previous, centers = centers, weights.T @ points / weights.sum(0)[:, None]
        if (centers - previous).abs().max() <= still:
            break
    return centers
