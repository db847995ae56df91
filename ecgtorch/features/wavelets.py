"""The discrete wavelet transform, equal to PyWavelets' in its default symmetric mode."""

import torch
from torch import Tensor

from ecgtorch.core.errors import require_choice


def wavelet_taps(name: str) -> Tensor:
    """`(2, taps)` low-pass and high-pass decomposition filters."""
    import pywt

    require_choice("wavelet", name, pywt.wavelist(kind="discrete"))
    return torch.tensor(pywt.Wavelet(name).filter_bank[:2], dtype=torch.float32)


def wavelet_details(windows: Tensor, taps: Tensor, levels: int) -> list[Tensor]:
    """`(..., time)` to the `(..., coefficients)` details of each level, finest first."""
    width = taps.shape[-1]
    approximation, details = windows, []
    for _ in range(levels):
        length = approximation.shape[-1]
        # Indexing mirrors as often as needed: a deep level can be shorter than the filter.
        position = torch.arange(2 - width, length + width - 1, device=windows.device) % (2 * length)
        extended = approximation.index_select(-1, position.minimum(2 * length - 1 - position))
        approximation, detail = (extended.unfold(-1, width, 2) @ taps.flip(-1).T).unbind(-1)
        details.append(detail)
    return details
