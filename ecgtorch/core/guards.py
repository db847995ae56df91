"""What extractors and classifiers share in acting on their options and checking their input."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import torch
from torch import Tensor, nn

from ecgtorch.core.errors import EcgtorchError

__all__ = ["guard", "register_weights", "require_length", "require_samples"]


def require_samples(n_samples: int, needed: int, purpose: str, unit: str = "window") -> None:
    if n_samples < needed:
        raise EcgtorchError(
            f"a {unit} of {n_samples} samples is too short for {purpose}: it needs {needed}"
        )


def require_length(module: nn.Module, values: Tensor, length: int, what: str) -> None:
    """Refuse `values` unless their last axis is `length` long. `what` has a place for that."""
    if not isinstance(values, Tensor):
        given = f"{type(values).__name__}; make a tensor with torch.as_tensor"
    elif values.ndim == 0 or values.shape[-1] != length:
        given = f"the shape {tuple(values.shape)}"
    else:
        return
    raise EcgtorchError(f"{type(module).__name__} takes {what.format(length)}, not {given}")


def register_weights(module: nn.Module, name: str, value: Tensor, learnable: bool) -> None:
    """Keep `value` in the module's state: as a parameter if `learnable`, else as a buffer."""
    if learnable:
        module.register_parameter(name, nn.Parameter(value))
    else:
        module.register_buffer(name, value)


def guard(method: Callable[..., Any]) -> Callable[..., Any]:
    """`method`, after its module's `check`, and out of autocast's reach unless the module allows
    `mixed_precision`: spectra and squared distances overflow or cancel in 16 bits."""

    @wraps(method)
    def guarded(self: Any, *arguments: Any, **named: Any) -> Any:
        values = arguments[0] if arguments else named.get("windows", named.get("features"))
        if values is None:
            return method(self, *arguments, **named)
        self.check(values)
        device = values.device.type
        if self.mixed_precision or device == "meta" or not torch.is_autocast_enabled(device):
            return method(self, *arguments, **named)
        if arguments and values.dtype != torch.float64:
            arguments = (values.float(), *arguments[1:])
        with torch.autocast(device, enabled=False):
            return method(self, *arguments, **named)

    return guarded
