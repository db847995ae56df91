"""Each possible beat among its neighbours: its timing, and its likeness to them in each lead."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ecgtorch.dsp.windows import quick_median
from ecgtorch.features.base import REACH, Context
from ecgtorch.models.preprocessing import patient
from ecgtorch.models.preprocessing.tape import RATE, groups, mirrored
from ecgtorch.models.sequence.candidates import Candidates

N_TIMING, N_LIKENESS = 19, 25
SHAPE, SIZE, ALIVE = 0, 1, N_LIKENESS - 1
"""Columns of `likeness`: the QRS complex against the usual one, and whether the lead is alive."""

_NEAR = 16  # beats either way that a beat is compared with
_SELF = _NEAR - 1  # its own place among them
_LASTING = np.arange(-6, 7, 3)  # the blocks whose median outlasts a run of some 100 beats
_USUAL_INTERVAL = 0.8  # seconds
_REPEAT = 0.04  # the relative difference within which two intervals are alike


class Inputs(NamedTuple):
    windows: Tensor
    """`(n, leads, time)`"""
    templates: Tensor
    """`(n, leads, time)` the patient's usual beat nearby."""
    rr: Tensor
    """`(n, 2 * REACH)`, as `Context.rr`."""
    likeness: Tensor
    """`(n, leads, N_LIKENESS)`"""
    timing: Tensor
    """`(n, N_TIMING)`"""
    pieces: Tensor

    @classmethod
    def of(cls, candidates: Candidates, peak: int) -> "Inputs":
        """The beat lies at sample `peak` of its window."""
        windows, evidence, alive, intervals, pieces = candidates
        same = _around(pieces, REACH, -1) == pieces[:, None]
        near = same[:, REACH - _NEAR : REACH + _NEAR].float()
        measured = intervals.isfinite().float()
        logs = torch.log(intervals / _USUAL_INTERVAL).nan_to_num(0)
        local = _mean(logs, measured, near)
        logs = torch.where(measured > 0, logs, local)
        seconds = _USUAL_INTERVAL * logs.exp()
        rr = torch.where(same, _around(seconds, REACH), _USUAL_INTERVAL * local.exp()[:, None])

        nearby, distant, block = _blocks(pieces)
        templates, typical = patient.local_templates(windows, seconds, rr[:, REACH], nearby)
        typical = torch.log(typical / _USUAL_INTERVAL)
        both = torch.stack([templates, quick_median(templates[distant.T])], 2)
        typical, lasting = typical[block], quick_median(typical[distant.T])[block]
        early = _around(logs - typical, _NEAR)
        likeness = [
            _likeness(windows[:, lead], both[:, lead], block, peak, near, early)
            for lead in range(windows.shape[1])
        ]
        seen = (evidence / 4).clamp(-2, 2), alive[..., None]
        return cls(
            windows,
            templates.index_select(0, block),
            rr,
            torch.cat([torch.stack(likeness, 1), *seen], 2),
            _timing(rr, measured, local, typical, lasting, near),
            pieces,
        )

    def take(self, rows: Tensor | slice) -> "Inputs":
        return Inputs._make(field[rows] for field in self)

    def to(self, device: torch.device) -> "Inputs":
        return Inputs._make(field.to(device) for field in self)

    def by_lead(self) -> tuple[Tensor, Context]:
        """Every lead of every beat as a window of its own, for the extractors."""
        rr = self.rr[:, None].expand(-1, self.windows.shape[1], -1).flatten(0, 1)
        return self.windows.flatten(0, 1), Context(rr, self.templates.flatten(0, 1)[:, None])


def _around(values: Tensor, reach: int, beyond: float = 0) -> Tensor:
    """`(n, 2 * reach)`, with each value at place `reach - 1` of its row."""
    return functional.pad(values, (reach - 1, reach), value=beyond).unfold(0, 2 * reach, 1)


def _mean(values: Tensor, weights: Tensor, near: Tensor) -> Tensor:
    """Over the 17 nearest beats of the same piece."""
    close = slice(_SELF - 8, _SELF + 9)
    total, count = (
        (_around(terms, _NEAR)[:, close] * near[:, close]).sum(1)
        for terms in (values * weights, weights)
    )
    return total / count.clamp_min(1e-3)


def _blocks(pieces: Tensor) -> list[Tensor]:
    """For each block of beats, the beats and the blocks around it; and each beat's block."""
    lengths = pieces.unique_consecutive(return_counts=True)[1].cpu().numpy()
    piece, place = groups(lengths, patient.BLOCK)
    first = patient.BLOCK * place
    nearby = mirrored(first[:, None] + np.array(patient.NEARBY), lengths[piece])
    nearby += (np.cumsum(lengths) - lengths)[piece, None]
    block = np.repeat(np.arange(len(piece)), np.minimum(lengths[piece] - first, patient.BLOCK))
    distant = mirrored(place[:, None] + _LASTING, np.bincount(piece)[piece])
    distant += (np.arange(len(piece)) - place)[:, None]
    return [torch.from_numpy(index).to(pieces.device) for index in (nearby, distant, block)]


def _timing(
    rr: Tensor, measured: Tensor, local: Tensor, typical: Tensor, lasting: Tensor, near: Tensor
) -> Tensor:
    """Intervals repeat in every rhythm but fibrillation, and change smoothly with breathing."""
    third, second, current, following = (
        (rr[:, REACH - 3 : REACH + 1] / _USUAL_INTERVAL).log().unbind(1)
    )
    both = torch.logaddexp(current, following)
    ratios = [
        current - local,
        following - local,
        current - typical,
        following - typical,
        both - typical,
    ]
    ratios += [current - lasting, local - lasting]
    changes = torch.stack([current - second, following - current, current - third])
    repeats = 2 / (1 + (changes / _REPEAT).square())
    rest = [
        current.clamp(-1.5, 1.5),
        typical.clamp(-1.5, 1.5),
        measured,
        _around(measured, _NEAR)[:, _SELF + 1] * near[:, _SELF + 1],
        _mean(repeats[0], measured, near),
        3 * _mean(changes[0].abs().clamp_max(0.5), measured, near),
        near.mean(1),
    ]
    scaled = 3 * torch.cat([torch.stack(ratios), changes[:2]]).clamp(-1.2, 1.2)
    return torch.cat([scaled, repeats, torch.stack(rest)]).T


def _likeness(
    windows: Tensor, templates: Tensor, block: Tensor, peak: int, near: Tensor, early: Tensor
) -> Tensor:
    """How each beat of one lead resembles the templates and its neighbours.

    It also counts the beat's kin, the near beats with the same QRS complex (or the same P wave
    too), and says how early they come. An artefact has no kin.
    """
    waves = patient.Waves.of(windows, peak, RATE)
    usual = [
        waves.against(patient.Waves.of(template, peak, RATE), block)
        for template in templates.unbind(1)
    ]
    qrs, p_wave = (patient.with_neighbours(shape, _NEAR) * near for shape in (waves.qrs, waves.p))
    qrs[:, _SELF] = 0
    same_qrs = (5 * qrs - 4).relu_().square_()
    same_p = p_wave.relu().square_().square_().mul_(same_qrs)
    kin = []
    for like in (same_qrs, same_p):
        count = like.sum(1)
        kin += [(count / near.sum(1)).sqrt(), 3 * (like * early).sum(1) / (count + 0.3)]
    sides = [_SELF - 2, _SELF - 1, _SELF + 1, _SELF + 2]
    closest = torch.cat([qrs[:, sides], qrs.amax(1, keepdim=True)], 1)
    return torch.cat([*usual, patient.sharpen(closest), p_wave[:, sides], torch.stack(kin, 1)], 1)
