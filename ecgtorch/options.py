"""What extractors and classifiers share in acting on their options."""

from torch import Tensor, nn

from ecgtorch.errors import EcgtorchError

__all__ = ["register_weights", "require_samples"]


def require_samples(n_samples: int, needed: int, purpose: str, unit: str = "window") -> None:
    if n_samples < needed:
        raise EcgtorchError(
            f"a {unit} of {n_samples} samples is too short for {purpose}: it needs {needed}"
        )


def register_weights(module: nn.Module, name: str, value: Tensor, learnable: bool) -> None:
    """Keep `value` in the module's state: as a parameter if `learnable`, else as a buffer."""
    if learnable:
        module.register_parameter(name, nn.Parameter(value))
    else:
        module.register_buffer(name, value)
