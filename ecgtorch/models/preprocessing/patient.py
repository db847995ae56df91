"""Each beat against the patient's own beats. No label is used."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from ecgtorch.dsp.windows import cut, neighbourhoods, quick_median
from ecgtorch.features.base import REACH

BLOCK = 16
"""Beats that share a template. One median a block costs a sixteenth of one a beat."""
_SLOW_STEP = 4  # blocks that share a long-term template
_SLOW_REACH = 16  # blocks on either side of it
GRID = BLOCK * _SLOW_STEP
MARGIN = GRID * 6
"""A run of beats gives the same result as the whole recording if it starts at a multiple of
`GRID` and has this many more on either side."""

NEARBY = range(-24, 24 + BLOCK)
"""The beats, counted from a block's first, that its template is picked from."""

_TEMPLATE_BEATS = 15
_QRS, _P_WAVE = (-0.08, 0.11), (-0.27, -0.07)  # seconds from the beat
_TINY = 1e-30


def compare(
    windows: Tensor, intervals: Tensor, measured: Tensor, chosen: Tensor, peak: int, fs: float
) -> tuple[Tensor, Tensor]:
    """`Context.template` and `Context.likeness` for the `chosen` of `(n, time)` successive beats.

    `intervals` `(n,)` end at the beats, `measured` is from `Rhythm.around(chosen)`, and the beat
    lies at sample `peak` of its window.
    """
    block = torch.arange(len(windows), device=windows.device) // BLOCK
    beats = torch.arange(len(windows), device=windows.device)
    nearby = neighbourhoods(beats, -NEARBY[0], NEARBY[-1], BLOCK)
    following = torch.cat([intervals[1:], intervals[-1:]])
    local, typical = local_templates(windows, intervals, following, nearby)
    templates = torch.stack([local, _long_term(local)], 1)

    waves = Waves.of(windows, peak, fs)
    columns = waves.against(Waves.of(local, peak, fs), block)
    timing = 2 * torch.log(intervals / _long_term(typical)[block]).clamp(-1.5, 1.5)
    columns = torch.cat([columns, timing[:, None]], 1)
    # Three spare columns make each beat's neighbourhood one run of memory, which is quick to copy.
    padded = functional.pad(columns, (0, 3, REACH - 1, REACH)).flatten()
    likeness = cut(padded, 8 * chosen, 8 * 2 * REACH).view(-1, 2 * REACH, 8)
    likeness[..., 5] = sharpen(with_neighbours(waves.qrs).index_select(0, chosen))
    likeness[..., 6] = with_neighbours(waves.p).index_select(0, chosen)
    likeness[..., 7] = measured
    return templates.index_select(0, block[chosen]), likeness


def local_templates(
    windows: Tensor, intervals: Tensor, following: Tensor, nearby: Tensor
) -> tuple[Tensor, Tensor]:
    """Per block, the median of the most punctual beats nearby, and the median interval.

    `intervals` end at the beats and `following` start at them. `nearby` has, for each block, the
    beats that are `NEARBY` its first.
    """
    before = intervals[nearby]
    # The lower median. CUDA's deterministic mode refuses `median` along an axis.
    typical = before.sort(-1).values[:, (len(NEARBY) - 1) // 2]
    # A beat is early if its interval is short for the stretch, or beside the one that follows.
    early = torch.log(torch.maximum(typical[:, None], following[nearby]) / before).clamp_min(0.04)
    distance = (torch.arange(len(NEARBY), device=windows.device) - 31.4).abs()
    picks = (early + 1e-3 * distance).topk(_TEMPLATE_BEATS, largest=False).indices
    return quick_median(windows[nearby.gather(1, picks).T]), typical


class Waves(NamedTuple):
    """QRS complexes and P waves at unit length, and the lengths that they had."""

    qrs: Tensor
    qrs_size: Tensor
    p: Tensor
    p_size: Tensor

    @classmethod
    def of(cls, windows: Tensor, peak: int, fs: float) -> "Waves":
        qrs, p_wave = (_shape(windows[:, _region(span, peak, fs)]) for span in (_QRS, _P_WAVE))
        return cls(*qrs, *p_wave)

    def against(self, templates: "Waves", block: Tensor) -> Tensor:
        """`(n, 4)`: the shape and size of both waves against their `block`'s template."""
        usual = Waves._make(part.index_select(0, block) for part in templates)
        columns = [
            sharpen((self.qrs * usual.qrs).sum(1)),
            torch.log(self.qrs_size / usual.qrs_size).clamp(-2, 2),
            (self.p * usual.p).sum(1),
            (torch.log(self.p_size / usual.qrs_size) + 2.5).clamp(-2, 2) / 2,
        ]
        return torch.stack(columns, 1)


def _long_term(per_block: Tensor) -> Tensor:
    """The median over some 500 beats, which outlasts a run that takes over the local one."""
    nearby = neighbourhoods(per_block, _SLOW_REACH - 2, _SLOW_REACH + 2, _SLOW_STEP)
    slow = quick_median(nearby[..., ::2].movedim(-1, 0))
    return slow.repeat_interleave(_SLOW_STEP, 0)[: len(per_block)]


def _region(span: tuple[float, float], peak: int, fs: float) -> slice:
    start = max(peak + round(span[0] * fs), 0)
    return slice(start, max(peak + round(span[1] * fs), start + 3))


def _shape(segments: Tensor) -> tuple[Tensor, Tensor]:
    """Segments less their offset and slope, at unit length, and the length that they had."""
    ramp = torch.linspace(-1, 1, segments.shape[1], device=segments.device)
    trend = functional.normalize(torch.stack([torch.ones_like(ramp), ramp]), dim=1)
    detrended = segments - segments @ trend.T @ trend
    size = detrended.norm(dim=1).clamp_min(_TINY)
    return detrended / size[:, None], size


def sharpen(correlation: Tensor) -> Tensor:
    """Spread the values near 1, where like beats differ from nearly like ones."""
    return 1 - (2 * (1 - correlation).clamp_min(1e-4)).sqrt()


def with_neighbours(shapes: Tensor, reach: int = REACH) -> Tensor:
    """Correlations `(n, 2 * reach)` of each shape with those around it; 0 past the ends."""
    n, spare = len(shapes), -len(shapes) % BLOCK
    blocks = functional.pad(shapes, (0, 0, 0, spare)).unflatten(0, (-1, BLOCK))
    width = BLOCK + 2 * reach - 1
    nearby = functional.pad(shapes, (0, 0, reach - 1, reach + spare)).unfold(0, width, BLOCK)
    products = blocks @ nearby
    band = products.as_strided((len(blocks), BLOCK, 2 * reach), (BLOCK * width, width + 1, 1))
    return band.flatten(0, 1)[:n]
