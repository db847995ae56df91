"""Edits that give a marked strip the rhythms and shapes that the databases lack."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ecgtorch.data.augmentation.excerpt import log_uniform
from ecgtorch.data.waves.marks import QRS, P, T, draw_wave
from ecgtorch.findings.waves import P_OFF, P_ON, QRS_OFF, QRS_ON, T_OFF

FS = 250
"""Hz, at which strips are edited."""

_SMOOTHING = np.hanning(7) / np.hanning(7).sum()
_FAINTEST_P = 0.02
_P_MARGIN = 3  # samples beside its marks in which a P wave still fades


@dataclass
class Strip:
    """A stretch of one lead, in which a QRS complex spans about 1. Edits change it in place."""

    signal: NDArray[np.float32]
    tracks: NDArray[np.float32]
    """`(3, time)`, as `WaveMarks.tracks`."""
    boundaries: NDArray[np.float64]
    """`(beats, 5)` in samples; NaN where one is not marked, or lies outside."""

    def spans(self, first: int, last: int) -> list[tuple[int, int]]:
        """The samples from one boundary to another, for each beat that has both."""
        pairs = self.boundaries[:, [first, last]].tolist()
        return [(round(start), round(end)) for start, end in pairs if start + 2 < end]

    def wave(self, start: int, stop: int) -> NDArray[np.float32]:
        """What stands above the line from one sample to the other."""
        part = self.signal[start:stop]
        return part - part[0] - (part[len(part) - 1] - part[0]) / len(part) * np.arange(len(part))


def rescale_waves(strip: Strip, rng: np.random.Generator) -> None:
    """Give the P waves, the QRS complexes and the T waves each a new height."""
    for first, last, lowest, highest in (
        (P_ON, P_OFF, 0.5, 1.8),
        (QRS_ON, QRS_OFF, 0.7, 1.4),
        (QRS_OFF, T_OFF, 0.2, 2.0),
    ):
        change = log_uniform(rng, lowest, highest) - 1
        for start, stop in strip.spans(first, last):
            strip.signal[start:stop] += change * strip.wave(start, stop)


def edit_rhythm(strip: Strip, rng: np.random.Generator) -> bool:
    """Apply one edit of the atrial rhythm. Returns whether the beats should now be irregular."""
    heights = [np.abs(_p_wave(strip, *span)).max() for span in strip.spans(P_ON, P_OFF)]
    # Moving a P wave that cannot be seen would teach the network to see what is not there.
    if not heights or sum(heights) < _FAINTEST_P * len(heights):
        return False
    edits = (_move_p_waves, _drop_beats, _add_p_waves, _dissociate, _remove_p_waves, _fibrillate)
    edit = edits[rng.choice(len(edits), p=(0.27, 0.2, 0.15, 0.1, 0.1, 0.18))]
    edit(strip, rng)
    return edit is _fibrillate and rng.random() < 0.7


def _move_p_waves(strip: Strip, rng: np.random.Generator) -> None:
    """First-degree block, or now and then a PR that changes from beat to beat."""
    shift, spread = rng.uniform(-0.02, 0.22) * FS, 0.1 * FS * (rng.random() < 0.25)
    for start, wave in _lift_p_waves(strip):
        _paste_p_wave(strip, round(start - shift - spread * rng.random()), wave)


def _drop_beats(strip: Strip, rng: np.random.Generator) -> None:
    """Second-degree block, or ventricular standstill."""
    spans, period = strip.spans(QRS_ON, T_OFF), rng.choice([1, 2, 2, 2, 3, 4])
    if rng.random() < 0.4:
        _move_p_waves(strip, rng)
    for start, stop in spans[rng.integers(period + 1) :: period]:
        start, stop = max(start - 3, 0), stop + 5
        if (strip.tracks[P, start + 3 : stop] > 0).any():
            continue
        strip.signal[start:stop] -= strip.wave(start, stop)
        # A perfectly straight line would give the edit away.
        hiss = rng.standard_normal(len(strip.signal[start:stop]))
        strip.signal[start:stop] += log_uniform(rng, 0.001, 0.01) * hiss
        strip.tracks[:, start + 3 : stop] = 0
        strip.tracks[QRS, start:stop] = 0


def _add_p_waves(strip: Strip, rng: np.random.Generator) -> None:
    """2:1 block at twice the atrial rate, or a few early P waves that are not conducted."""
    spans = strip.spans(P_ON, P_OFF)
    regular, share = rng.random() < 0.6, rng.uniform(0.45, 0.55)
    for (start, stop), (following, _) in pairwise(spans):
        if following - start > 0.75 * FS and (regular or rng.random() < 0.4):
            place = start + (following - start) * (share if regular else rng.uniform(0.4, 0.75))
            _paste_p_wave(strip, round(place), _p_wave(strip, start, stop))


def _dissociate(strip: Strip, rng: np.random.Generator) -> None:
    """Complete block: the P waves keep a rate of their own."""
    waves = [wave for _, wave in _lift_p_waves(strip)]
    interval = rng.uniform(0.5, 1.1) * FS
    for start in np.arange(rng.uniform(0, interval), len(strip.signal), interval):
        _paste_p_wave(strip, round(start), waves[rng.integers(len(waves))])


def _remove_p_waves(strip: Strip, rng: np.random.Generator) -> None:
    """A junctional rhythm, throughout or for some beats."""
    kept = rng.choice([0, 0.6])
    for start, wave in _lift_p_waves(strip):
        if rng.random() < kept:
            _paste_p_wave(strip, start, wave)


def _fibrillate(strip: Strip, rng: np.random.Generator) -> None:
    """Fibrillatory waves, or the steady ones of flutter, in place of the P waves."""
    _lift_p_waves(strip)
    n, flutter = len(strip.signal), rng.random() < 0.3

    def drift() -> NDArray:
        knots = rng.standard_normal(n // 60 + 2) * (0.05 if flutter else 1)
        return np.interp(np.arange(n) / 60, np.arange(len(knots)), knots)

    hertz = rng.uniform(3.8, 5.5) if flutter else rng.uniform(4.5, 8.5)
    phase = np.cumsum(hertz + 1.2 * drift()) * (2 * np.pi / FS) + rng.uniform(0, 7)
    waves = sum(rng.uniform(0.3, 1) ** k / (k + 1) * np.sin((k + 1) * phase) for k in range(3))
    height = log_uniform(rng, 0.03, 0.15) if flutter else log_uniform(rng, 0.008, 0.08)
    strip.signal += rng.choice([-1, 1]) * height * np.exp(0.4 * drift()) * waves


def _p_wave(strip: Strip, start: int, stop: int) -> NDArray:
    """Smoothed, so that lifting it leaves the noise behind."""
    wave = strip.wave(start - _P_MARGIN, stop + _P_MARGIN)
    return np.convolve(wave, _SMOOTHING, "same")


def _lift_p_waves(strip: Strip) -> list[tuple[int, NDArray]]:
    lifted = [(start, _p_wave(strip, start, stop)) for start, stop in strip.spans(P_ON, P_OFF)]
    for start, wave in lifted:
        place = slice(start - _P_MARGIN, start - _P_MARGIN + len(wave))
        strip.signal[place] -= wave
        strip.tracks[P, place] = 0
    strip.boundaries[:, [P_ON, P_OFF]] = np.nan
    return lifted


def _paste_p_wave(strip: Strip, start: int, wave: NDArray) -> None:
    place = slice(start - _P_MARGIN, start - _P_MARGIN + len(wave))
    if place.start < 0 or place.stop > len(strip.signal):
        return
    strip.signal[place] += wave
    draw_wave(strip.tracks[P], start, place.stop - _P_MARGIN, FS)
    # No one could see it inside a QRS complex, or a faint one on a T wave.
    faint = np.abs(wave).max() < 0.04 and np.mean(strip.tracks[T, place] > 0) > 0.5
    if faint or np.mean(strip.tracks[QRS, place] > 0.5) > 0.25:
        strip.tracks[P, place] = np.nan


def warped_times(
    strip: Strip, irregular: bool, share: float, rng: np.random.Generator
) -> NDArray[np.float64]:
    """Where to sample `strip` so that its waves, and the rests between them, change in length.

    `share` is the chance of each such change.
    """
    rest = log_uniform(rng, 0.15, 2.5) if rng.random() < share else 1.0
    stretch = np.ones(len(strip.signal))
    quiet = (strip.tracks == 0).all(0)
    for (_, start), (stop, _) in pairwise(strip.spans(QRS_ON, T_OFF)):
        place = slice(start + 5, max(stop - 5, 0))
        p_wave = np.flatnonzero(strip.tracks[P, place] > 0)
        if len(p_wave):  # the PR segment stays
            place = slice(place.start, place.start + max(p_wave[0] - 3, 0))
        factor = log_uniform(rng, 0.15, 2.5) if irregular else rest
        stretch[place] = np.where(quiet[place], factor, 1)
    if rng.random() < share:
        widened = log_uniform(rng, 0.9, 1.7) if rng.random() < 0.4 else 1.0
        for start, stop in strip.spans(QRS_ON, QRS_OFF):
            stretch[max(start - 4, 0) : stop + 4] = widened
        longest = 1.8 if rng.random() < 0.25 else 1.25
        repolarisation = log_uniform(rng, 0.8, longest) * rest**0.15
        for start, stop in strip.spans(QRS_OFF, T_OFF):
            stretch[start + 4 : stop + 5] = repolarisation
    elapsed = np.cumsum(stretch) * (log_uniform(rng, 0.85, 1.18) if share else 1)
    return np.interp(
        np.arange(elapsed[0], elapsed[len(elapsed) - 1]), elapsed, np.arange(len(elapsed))
    )
