"""The one exception for bad input, and the checks that many modules share."""

from collections.abc import Iterable


class EcgtorchError(ValueError):
    """Bad input. The message is one line that names the file or value, and the cause."""


def require_choice(name: str, value: object, choices: Iterable[object]) -> None:
    valid = list(choices)
    if value not in valid:
        shown = valid if len(valid) <= 200 else [*valid[:5], "...", valid[-1]]
        raise EcgtorchError(f"unknown {name} {value!r}; choose from {', '.join(map(str, shown))}")


def require_positive(**values: float) -> None:
    for name, value in values.items():
        if isinstance(value, bool) or not isinstance(value, int | float) or not value > 0:
            raise EcgtorchError(f"{name} must be a positive number, not {value!r}")


def require_count(**values: int) -> None:
    for name, value in values.items():
        if isinstance(value, bool) or not isinstance(value, int) or value < 1:
            raise EcgtorchError(f"{name} must be a positive whole number, not {value!r}")
