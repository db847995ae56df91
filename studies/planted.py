"""Block and pacing, planted in real recordings."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly

import ecgtorch
from ecgtorch import Recording
from ecgtorch.findings.waves import MedianBeat, Waves

Times = NDArray[np.float64]

_NOISE_MV = 0.01
_FINE_HZ = 4000
_REBUILT_S = 60.0


def changed(recording: Recording, change: Callable[[Recording], NDArray]) -> Recording:
    main, *others = (
        Recording.from_array(change(lead), lead.fs, name=lead.name, lead=lead.lead)
        for lead in (recording, *recording.others)
    )
    return replace(main, others=tuple(others))


def quietened(signal: NDArray, fs: float, starts: Times, stops: Times) -> NDArray:
    """`signal` with a quiet line from each start to its stop, in seconds."""
    signal, rng = signal.copy(), np.random.default_rng(0)
    for first, last in np.rint(np.stack([starts, stops], 1) * fs).astype(int):
        line = np.linspace(signal[first], signal[last], last - first)
        signal[first:last] = line + rng.normal(0, _NOISE_MV / 2, len(line))
    return signal


def without_beats(recording: Recording, beats: Times, dropped: NDArray[np.int64]) -> Recording:
    """The QRS complexes and T waves of `beats[dropped]` give way to a quiet line."""
    starts = beats[dropped] - 0.06
    stops = beats[dropped] + np.minimum(0.62 * np.diff(beats)[dropped], 0.5)
    return changed(recording, lambda lead: quietened(lead.signal, lead.fs, starts, stops))


def with_spikes(signal: NDArray, fs: int, times: Times, width_ms: int, height: float) -> NDArray:
    """Square pulses, through the filter that a recorder has before its converter."""
    pulses = np.zeros(-(-len(signal) * _FINE_HZ // fs))
    for start in np.rint(times * _FINE_HZ).astype(int):
        pulses[start : start + width_ms * _FINE_HZ // 1000] = height
    return signal + resample_poly(pulses, fs, _FINE_HZ)[: len(signal)]


def rebuilt(waves: Waves, fs: float, p_onsets: Times, qrs_onsets: Times) -> Recording:
    """A minute of a patient's median P wave and median QRS-T, each at the times given."""
    times, rng = np.arange(round(_REBUILT_S * fs)) / fs, np.random.default_rng(0)

    def lead(beat: MedianBeat) -> Recording:
        signal = rng.normal(0, _NOISE_MV, len(times))
        for onsets, ends in (
            (p_onsets, ("p_on_s", "p_off_s")),
            (qrs_onsets, ("qrs_on_s", "t_off_s")),
        ):
            grid = np.linspace(waves.boundaries[ends[0]], waves.boundaries[ends[1]], 200)
            wave = np.interp(grid, beat.times_s, beat.values)
            wave -= np.linspace(wave[0], wave[-1], len(wave))
            for onset in onsets:
                signal += np.interp(times, onset + grid - grid[0], wave)
        return ecgtorch.Recording.from_array(signal, fs, lead=beat.lead)

    main, *others = map(lead, waves.median_beats)
    return replace(main, others=tuple(others))


def _rhythms() -> dict[str, tuple[Times, Times]]:
    """The onsets of the P waves and of the QRS complexes."""
    sinus = np.cumsum(0.8 + 0.02 * np.sin(np.arange(74) * 1.3)) - 0.5
    number = np.arange(len(sinus))

    def wenckebach(*delays: float) -> tuple[Times, Times]:
        onsets = sinus + np.array([*delays, np.nan])[number % (len(delays) + 1)]
        return sinus, onsets[np.isfinite(onsets)]

    # An early P wave resets the sinus node, so the pause is under two cycles.
    is_early = number % 6 == 3
    reset = sinus - 0.36 * is_early.cumsum()
    skipping = sinus[~is_early]
    return {
        "Steady 2:1 block": wenckebach(0.17),
        "Wenckebach 3:2": wenckebach(0.18, 0.3),
        "Wenckebach 5:4": wenckebach(0.18, 0.26, 0.31, 0.34),
        "Complete block, at 35 a minute": (sinus, np.arange(0.9, 59, 1.71)),
        "Complete block, at 48 a minute": (sinus, np.arange(0.9, 59, 1.25)),
        "No block: early P waves that no beat follows": (reset, reset[~is_early] + 0.17),
        "No block: sinus pauses of two cycles": (skipping, skipping + 0.17),
        "No block: sinus rhythm at 42 a minute": (1.8 * sinus, 1.8 * sinus + 0.17),
    }


RHYTHMS = _rhythms()
