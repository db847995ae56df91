"""The samples themselves, as a baseline for the other extractors."""

from collections.abc import Callable

from torch import Tensor

from ecgtorch.core.errors import require_choice
from ecgtorch.features.base import EXTRACTORS, Context, Extractor
from ecgtorch.features.statistics import center, standardize

PREPARATIONS: dict[str, Callable[[Tensor], Tensor]] = {
    "standardize": standardize,
    "center": center,
    "none": Tensor.clone,
}


@EXTRACTORS.register("raw")
class Raw(Extractor):
    """`(..., time)` to `(..., time)`.

    Args:
        prepare: "standardize" gives each window mean 0 and deviation 1, "center" only removes
            its mean, and "none" leaves it as it is.
    """

    def __init__(self, fs: float, n_samples: int, *, prepare: str = "standardize") -> None:
        super().__init__(fs, n_samples)
        require_choice("prepare", prepare, PREPARATIONS)
        self.prepare = prepare

    def forward(self, windows: Tensor, context: Context | None = None) -> Tensor:
        return PREPARATIONS[self.prepare](windows)
