"""What every feature extractor is."""

from typing import ClassVar, NamedTuple

from torch import Tensor, nn

from ecgtorch.core.errors import require_positive
from ecgtorch.core.guards import guard, require_length
from ecgtorch.core.registry import Registry

REACH = 32
"""RR intervals on either side of a beat that `Context.rr` holds."""


class Context(NamedTuple):
    """What surrounds each window in its recording."""

    rr: Tensor
    """(..., 2 * REACH) intervals in seconds, in time order: `REACH - 1` ends at the beat and
    `REACH` starts at it. Always positive: past an end or a gap stands the local typical one."""

    template: Tensor | None = None
    """(..., 2, time) the patient's usual beat, nearby and over some 500 beats. Like `likeness`,
    it is there for extractors that set `needs_patient`."""

    likeness: Tensor | None = None
    """(..., 2 * REACH, 8) for the beat that ends each interval: its QRS shape and size and its
    P-wave shape and size against the template; its interval against the long-term one; its QRS
    and P-wave shape against this beat's; and whether the interval was measured."""


class Extractor(nn.Module):
    """Maps `(..., time)` windows to `(..., features)`, or `(..., frames, features)` if `framed`.

    It is differentiable, finite on a flat window, and independent of the rest of the batch.
    Options are keyword-only arguments with JSON values, and lengths among them are in seconds.
    It is trained with the classifier exactly when it has parameters.
    """

    framed: ClassVar[bool] = False
    needs_patient: ClassVar[bool] = False
    mixed_precision: ClassVar[bool] = False
    """Whether autocast may run it in 16 bits."""

    def __init_subclass__(cls) -> None:
        if "forward" in vars(cls):
            cls.forward = guard(cls.forward)  # type: ignore[method-assign]

    def __init__(self, fs: float, n_samples: int) -> None:
        super().__init__()
        require_positive(fs=float(fs))
        self.fs = fs
        self.n_samples = n_samples

    def check(self, windows: Tensor) -> None:
        require_length(self, windows, self.n_samples, "windows of {} samples")

    def initialize(self, windows: Tensor, normal: Tensor) -> None:
        """Take what depends on data from `(n, time)` training windows and one normal window."""

    def filters(self) -> dict[str, Tensor]:
        """Curves worth plotting while they are learned, each `(curves, points)`."""
        return {}

    def forward(self, windows: Tensor, context: Context | None = None) -> Tensor:
        raise NotImplementedError


EXTRACTORS: Registry[Extractor] = Registry("extractor")
