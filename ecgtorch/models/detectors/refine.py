"""From a rough beat position to its peak in the full-rate signal."""

import numpy as np
import torch
from numpy.typing import NDArray

from ecgtorch.dsp.windows import cut, neighbourhoods

_SEARCH = 0.045  # seconds either way
_BASELINE = 0.1  # seconds either way


def peaks_near(source: NDArray, rough: NDArray, fs: float) -> tuple[NDArray, NDArray]:
    """Offsets `(n, 2)` from `rough` to the highest and lowest sample nearby, and their heights."""
    reach, search = round(_BASELINE * fs), round(_SEARCH * fs)
    around = cut(torch.tensor(source), torch.from_numpy(rough - reach), 2 * reach + 1)
    level = around[:, :: max(reach // 4, 1)].nanmedian(1, keepdim=True).values
    near = (around[:, reach - search : reach + search + 1] - level).nan_to_num(0, 0, 0)
    high, low = near.max(1), near.min(1)
    offsets = torch.stack([high.indices, low.indices], 1) - search
    return offsets.numpy(), torch.stack([high.values, -low.values], 1).numpy()


def dominant(offsets: NDArray, heights: NDArray) -> NDArray:
    """Of each beat's two peaks, the one that its neighbours favour, unless the other dwarfs it.

    Deciding beat by beat would hop between R and S where they are about equal, and that jitter
    would pass for heart-rate variability.
    """
    lean = (heights[:, 0] - heights[:, 1]) / np.maximum(np.abs(heights).sum(1), 1e-30)
    if (is_close := np.abs(lean) <= 1 / 3).any():
        votes = np.sign(lean).astype(np.float32)
        usual = neighbourhoods(torch.from_numpy(votes), 50, 50).sum(1).numpy()
        lean = np.where(is_close & (usual != 0), usual, lean)
    return np.where(lean >= 0, offsets[:, 0], offsets[:, 1])
