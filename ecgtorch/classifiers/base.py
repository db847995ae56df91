"""What every classifier is."""

from typing import Any, Literal

from torch import Tensor, nn
from torch.nn import functional

from ecgtorch.registry import Registry


class Classifier(nn.Module):
    """Maps `(n, features)` to `(n, classes)` scores, whose softmax is the confidence.

    Training calls `initialize` once with all training examples. What follows is set by
    `learns_by`: "gradient" minimises `loss`, "rule" calls `update` on each batch, and
    "initialization" needs nothing more. Options are keyword-only arguments with JSON values.
    """

    learns_by: Literal["gradient", "rule", "initialization"] = "gradient"

    stores_examples: bool = False
    """If so, `initialize` runs again after each epoch in which the features changed."""

    sized_by_data: tuple[str, ...] = ()
    """Names of the buffers whose first dimension `initialize` decides."""

    def __init__(self, n_features: int, n_classes: int) -> None:
        super().__init__()
        self.n_features = n_features
        self.n_classes = n_classes

    def initialize(self, features: Tensor, labels: Tensor) -> None:
        """Set what depends on data. Runs without gradients, seeded through torch's generator."""

    def forward(self, features: Tensor) -> Tensor:
        raise NotImplementedError

    def loss(self, features: Tensor, labels: Tensor) -> Tensor:
        """A scalar whose gradient reaches the features, whatever `learns_by` says."""
        return functional.cross_entropy(self(features), labels)

    def update(self, features: Tensor, labels: Tensor, progress: float) -> None:
        """Apply the learning rule to one batch. `progress` runs from 0 to 1 over training."""
        raise NotImplementedError

    def prototypes(self) -> tuple[Tensor, Tensor] | None:
        """Points in feature space worth showing, `(k, features)`, and their `(k,)` classes."""
        return None

    def _load_from_state_dict(self, state: dict[str, Any], prefix: str, *rest: Any) -> None:
        # Buffers that start empty (exemplars, support vectors) take their size from the data.
        for name, buffer in self.named_buffers(recurse=False):
            stored = state.get(prefix + name)
            if stored is not None and name in self.sized_by_data:
                setattr(self, name, buffer.new_empty((len(stored), *buffer.shape[1:])))
        super()._load_from_state_dict(state, prefix, *rest)


CLASSIFIERS: Registry[Classifier] = Registry("method")
