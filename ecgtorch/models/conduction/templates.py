"""The shape of a patient's P wave. Times count samples at the delineator's rate."""

from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray

from ecgtorch.models.waves.medians import median
from ecgtorch.models.waves.network import RATE

LONGEST_PR = 0.45 * RATE
"""From the middle of a P wave to the peak of a beat that it may have caused."""

_REACH = round(0.088 * RATE)
_OFFSETS = np.arange(-_REACH, _REACH + 1)
# Polynomials of degrees 2 to 8: no level, no slope, and nothing as quick as muscle noise.
_BENDS = np.linalg.qr(np.vander(_OFFSETS / _REACH, 9, increasing=True))[0][:, 2:].astype(np.float32)
_FEWEST_WAVES, _LEAST_PER_BEAT = 3, 0.7
_BEFORE_QRS = 2  # samples
_IN_QRS = 0.3  # a probability, and a share of the waves
_SHIFTS = np.arange(-3, 4)
_LEAST_NOISE = 0.03  # of the wave's energy
_ALIKE = 0.65  # a correlation
_STEADY, _MOSTLY = 0.1, 0.6

Signal = NDArray[np.float32]


class Template(NamedTuple):
    bends: Signal
    """`(leads, bends)` of the usual wave once it is weighted. Their length is 1."""
    weights: Signal
    """`(leads, 1)`, which favour the leads that show the wave clearly."""
    lead_time: float
    """From the wave to its beat. NaN if no beat follows any."""
    cycle: float
    """From one wave to the next, where they come steadily and outnumber the beats; else NaN."""

    def sizes(self, signal: Signal) -> Signal:
        """How much of the wave there is at each sample of `(leads, time)`: 1 is as usual."""
        kernels = self.weights * self.bends @ _BENDS.T
        rows, taps = torch.from_numpy(signal), torch.from_numpy(kernels)[None]
        return torch.conv1d(rows, taps, padding=_REACH)[0].numpy()

    def unrest(self, signal: Signal, places: NDArray[np.int64]) -> Signal:
        """The size of whatever is at `places`, of any shape: 1 is as large as the wave."""
        return np.sqrt(np.square(_bends(signal, places) * self.weights[..., None]).sum((0, 2)))


def template_of(
    signal: Signal, in_qrs: Signal, centres: NDArray[np.int64], beats: NDArray[np.float64]
) -> Template | None:
    """The usual shape of the P waves at `centres`. None if they are few or unlike, as in AF.

    `signal` is `(leads, time)`, and `in_qrs` each sample's probability of lying in a QRS complex.
    """
    if len(centres) < max(_FEWEST_WAVES, _LEAST_PER_BEAT * len(beats)):
        return None
    # After a short PR the window would take in the QRS complex, which a blocked wave lacks.
    ahead = in_qrs.take(centres[:, None] + np.arange(_REACH + _BEFORE_QRS), mode="clip")
    centres = centres - ((ahead > _IN_QRS).mean(0) > _IN_QRS).sum()
    options = _bends(signal, centres[:, None] + _SHIFTS)
    usual = median(options[:, :, len(_SHIFTS) // 2].transpose(0, 2, 1))
    best = np.einsum("lnsb,lb->ns", options, usual).argmax(1)
    centres, waves = centres + _SHIFTS[best], options[:, np.arange(len(best)), best]

    usual = median(waves.transpose(0, 2, 1))
    energies = np.square(usual).sum(1)
    if not energies.any():
        return None
    noise = median(np.square(waves - usual[:, None]).sum(2)) + _LEAST_NOISE * energies
    weights = np.sqrt(energies) / np.where(noise > 0, noise, np.inf)
    weights = (weights / np.sqrt(energies @ np.square(weights)))[:, None]
    until = np.append(beats, np.inf)[beats.searchsorted(centres)] - centres
    lead_time = float(median(np.where(until < LONGEST_PR, until, np.nan)))
    template = Template(usual * weights, weights, lead_time, _cycle(centres, beats))
    sizes = np.einsum("lnb,lb->n", waves, weights * template.bends)
    is_alike = sizes > _ALIKE * template.unrest(signal, centres)
    return template if 2 * is_alike.sum() > len(centres) else None


def _cycle(centres: NDArray[np.int64], beats: NDArray[np.float64]) -> float:
    if len(centres) <= len(beats) + 1:
        return np.nan
    cycles = np.diff(centres)
    usual = float(median(cycles))
    return usual if (np.abs(cycles - usual) < _STEADY * usual).mean() > _MOSTLY else np.nan


def _bends(signal: Signal, places: NDArray[np.int64]) -> Signal:
    return signal.take(places[..., None] + _OFFSETS, axis=1, mode="clip") @ _BENDS
