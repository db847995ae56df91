"""P waves: all that the network sees, the one before each beat, and those no beat follows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core import spans
from ecgtorch.models.waves import edges
from ecgtorch.models.waves.medians import median
from ecgtorch.models.waves.network import RATE
from ecgtorch.models.waves.pieces import WaveTape

_SEEN, _FADED = 0.2, 0.12  # probabilities
_SHORTEST = 0.03 * RATE
_SHORTEST_PR, _LONGEST_PR = 0.05 * RATE, 0.52 * RATE
_SHAPE_REACH = round(0.08 * RATE)
_SURE = 0.55  # the probability of a lone P wave, and of those that it is compared with
_LEAST_LIKENESS = 0.8  # a correlation
_SMALLEST, _LARGEST, _AS_SURE = 0.6, 1.7, 0.85  # of the usual P wave's
_BEAT_DUE, _AROUND = round(0.4 * RATE), 5 * RATE
_LEAST_PER_BEAT = 0.7


class PWaves(NamedTuple):
    """In time order, in samples of the tape."""

    onsets: NDArray[np.float64]
    ends: NDArray[np.float64]
    confidence: NDArray[np.float32]


def find_p_waves(tape: WaveTape) -> PWaves:
    # A lead at right angles to a P wave does not show it, and a noisy lead shows false ones.
    live = np.maximum((~tape.dead).sum(0, dtype=np.float32), 1)
    joint = np.sqrt(np.square(tape.p).sum(0) / live)
    found = spans.grown(joint, _SEEN, _FADED)
    if not len(found):
        return PWaves(np.empty(0), np.empty(0), np.empty(0, np.float32))
    offsets = np.arange(4 * _SHAPE_REACH)
    inside = edges.windows(joint[None], found[:, 0], offsets)[0] * (offsets < np.diff(found))
    weights = inside**4
    centres = found[:, 0] + weights @ offsets / weights.sum(1)
    onsets, ends = (edge.place for edge in edges.p_edges(tape, centres))
    kept = np.flatnonzero(ends - onsets >= _SHORTEST)
    kept = kept[np.argsort(onsets[kept], kind="stable")]
    kept = kept[onsets[kept] >= np.append(0, ends[kept])[: len(kept)]]  # not one wave twice
    return PWaves(onsets[kept], ends[kept], inside.max(1)[kept])


def conducted(p_waves: PWaves, beats: NDArray, qrs_on: NDArray, qrs_off: NDArray) -> NDArray:
    """The number of the P wave before each beat, or the count of P waves where there is none."""
    starts, none = np.fmin(qrs_on, beats), len(p_waves.onsets)
    earliest = np.fmax(starts - _LONGEST_PR, np.append(0, np.fmax(qrs_off, beats))[: len(beats)])
    last = p_waves.onsets.searchsorted(starts - _SHORTEST_PR) - 1
    options = np.stack([last, last - 1])
    options[options < 0] = none
    options[np.append(p_waves.onsets, -np.inf)[options] < earliest] = none
    nearest, earlier = np.append(p_waves.confidence, 0)[options]
    return np.where(earlier > nearest + 0.25, options[1], options[0])


def lone(tape: WaveTape, p_waves: PWaves, taken: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Which P waves no beat follows, of those that are sure and like the patient's others."""
    places = np.round((p_waves.onsets + p_waves.ends) / 2).astype(np.int64)
    sure = p_waves.confidence > _SURE
    is_lone = sure & ~tape.fibrillation[places]
    is_lone[taken[taken < len(places)]] = False
    if not is_lone.any():
        return is_lone
    # Nothing can be said where a beat may have followed unseen, or was left out of the beats.
    waited = np.minimum(np.diff(places, append=len(tape.fibrillation)), _BEAT_DUE)
    offsets = np.arange(_BEAT_DUE)
    following = edges.windows(tape.qrs, places, offsets).mean(0) * (offsets < waited[:, None])
    is_lone &= ~tape.is_broken(places, places + waited) & (following.max(1) < 0.5)
    # In fibrillation a few waves pass for P waves, but far fewer than there are beats.
    pieces = tape.piece_at(places)
    starts = pieces * tape.pitch
    around = np.clip([places - _AROUND, places + _AROUND], starts, starts + tape.pitch)
    seen, beats = (
        np.diff(times.searchsorted(around), axis=0)[0]
        for times in (places[sure], tape.beats[~tape.ventricular])
    )
    is_lone &= seen >= np.maximum(_LEAST_PER_BEAT * beats, 3)
    for piece in np.unique(pieces[is_lone]):
        models = sure & (pieces == piece)
        is_lone[models] &= _are_alike(tape, places[models])
    return is_lone


def _are_alike(tape: WaveTape, places: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Which P waves are like the others, in the lead that shows them best."""
    offsets = np.arange(-_SHAPE_REACH, _SHAPE_REACH + 1)
    confidence = edges.windows(tape.p, places, offsets // 2).max(2)
    waves = edges.windows(tape.signal, places, offsets)
    waves = waves - waves.mean(2, keepdims=True)
    waves -= (waves @ offsets / (offsets @ offsets))[..., None] * offsets  # the slope it lies on
    usual = median(waves.transpose(0, 2, 1))
    energies = np.square(usual).sum(1).clip(min=1e-12)
    sizes = np.einsum("lns,ls->ln", waves, usual) / energies[:, None]
    likeness = sizes * np.sqrt(energies[:, None] / np.square(waves).sum(2).clip(min=1e-12))
    lead = np.argmax(median(likeness) * median(confidence))
    return (
        (likeness[lead] > _LEAST_LIKENESS)
        & (sizes[lead] > _SMALLEST)
        & (sizes[lead] < _LARGEST)
        & (confidence[lead] > _AS_SURE * median(confidence[lead]))
    )
