"""Arrhythmias planted in a real recording, by cutting it into beats and laying them out anew.

A beat that is moved earlier overlaps the T wave before it, as a premature beat does. Rhythms
that look premature and are not (fibrillation, blocked beats, sinus arrhythmia) are planted too.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecgtorch.data.augmentation.excerpt import Excerpt, add_waves, log_uniform

LEAD_IN = 0.27  # seconds before a beat that belong to it: the P wave
_PR_SEGMENT = 0.06  # seconds before a beat where the P wave has ended
_CONDUCTED = list("NLRB")


@dataclass
class Plan:
    """For each beat: the seconds since the one before, its symbol, and the gain of its P wave."""

    intervals: NDArray
    symbols: NDArray
    p_gain: NDArray
    steady: NDArray
    """Beats in regular sinus rhythm, which are the only ones to be changed."""
    atrial_hz: float = 0.0
    """The rate of the waves that take the place of absent P waves."""
    atrial_gain: float = 1.0
    flutter: bool = False
    usual_p: NDArray | None = None
    """The patient's usual P wave. If given, `p_gain` scales it and not the noise under it."""


def plant(excerpt: Excerpt, donors: Sequence[NDArray], rng: np.random.Generator) -> Excerpt:
    """The excerpt with a random arrhythmia, if most of it is in steady sinus rhythm.

    `donors` are other patients' ventricular beats, starting `LEAD_IN` before their peak.
    """
    if len(excerpt.positions) < 12:
        return excerpt
    intervals = np.diff(excerpt.positions, prepend=0) / excerpt.fs
    steady = steady_beats(intervals, excerpt.symbols) & excerpt.wanted
    plan = Plan(intervals, excerpt.symbols.copy(), np.ones(len(intervals)), steady)
    if steady.mean() < 0.5:
        return excerpt
    if rng.random() < 0.45:  # another sinus rate, from 30 to 140 a minute
        plan.intervals[1:] *= log_uniform(rng, 0.43, 2) / np.median(intervals)
    kind = rng.choice(["A", "V", "fibrillation", "block", "sinus"], p=[0.42, 0.22, 0.2, 0.06, 0.1])
    if kind == "sinus" or rng.random() < 0.15:
        _sinus_arrhythmia(plan, rng)
    if kind == "fibrillation":
        lengths = log_uniform(rng, 60, 600), log_uniform(rng, 20, 300)
        plant_fibrillation(plan, runs_and_rests(len(intervals), *lengths, rng), rng)
    elif kind == "block":
        plant_block(plan, rng)
    elif kind == "A" or (kind == "V" and donors):
        plant_ectopy(plan, str(kind), rng)
    if kind != "fibrillation" and rng.random() < 0.25:  # a lead in which P waves hardly show
        plan.p_gain *= rng.uniform(0, 0.4)
    return laid_out(excerpt, plan, donors, rng)


def donor_beats(
    excerpt: Excerpt, rng: np.random.Generator, count: int = 4, symbols: str = "V"
) -> list[NDArray]:
    """A few lone beats with those `symbols`, faded in and out so that they can stand anywhere."""
    before, after = round(LEAD_IN * excerpt.fs), round(0.5 * excerpt.fs)
    room = np.diff(excerpt.positions, append=0) > 0.7 * excerpt.fs
    found = excerpt.positions[np.isin(excerpt.symbols, list(symbols)) & excerpt.wanted & room]
    time = np.arange(-before, after) / excerpt.fs
    fade = np.interp(time, [-0.14, -0.09, 0.42, 0.5], [0, 1, 1, 0])
    beats = []
    for position in rng.permutation(found[found >= before])[:count]:
        beat = excerpt.signal[position - before : position + after]
        beats.append(
            (beat - np.interp(time, [-0.12, 0.48], np.interp([-0.12, 0.48], time, beat))) * fade
        )
    return beats


def usual_p_wave(excerpt: Excerpt, beats: NDArray) -> NDArray:
    """The median of those `beats`' P waves, from `LEAD_IN` before the peak, made level."""
    offsets, _ = _p_region(excerpt.fs)
    waves = excerpt.signal.take(excerpt.positions[beats][:40, None] + offsets, mode="clip")
    wave = np.median(waves - waves.mean(1, keepdims=True), 0)
    return wave - np.linspace(wave[:3].mean(), wave[-2:].mean(), len(wave))


def _p_region(fs: float) -> tuple[NDArray, NDArray]:
    offsets = np.arange(-round(LEAD_IN * fs), -round(_PR_SEGMENT * fs))
    return offsets, np.minimum(1, 3 * np.hanning(len(offsets)))


def steady_beats(intervals: NDArray, symbols: NDArray) -> NDArray:
    nearby = sliding_window_view(np.pad(intervals, 7, mode="reflect"), 15)
    usual = np.median(nearby, 1)
    regular = np.median(np.abs(nearby / usual[:, None] - 1), 1) < 0.055
    steady = regular & (np.abs(intervals / usual - 1) < 0.15) & np.isin(symbols, _CONDUCTED)
    steady[:1] = steady[-1:] = False
    return steady


def runs_and_rests(n: int, inside: float, between: float, rng: np.random.Generator) -> NDArray:
    """A mask of `n` beats, with runs about `inside` long that lie about `between` apart."""
    means = np.tile([between, inside], n)
    lengths = np.rint(means).astype(int) if rng.random() < 0.3 else rng.geometric(1 / means)
    lengths = lengths[: np.searchsorted(lengths.cumsum(), n) + 1]
    return np.repeat(np.arange(len(lengths)) % 2 == 1, lengths)[:n]


def plant_ectopy(plan: Plan, symbol: str, rng: np.random.Generator) -> None:
    """Premature beats: alone, in bigeminy or in runs, and from rare to most of the beats."""
    n, sinus = len(plan.intervals), plan.intervals.copy()
    run = 1.0 if rng.random() < 0.5 else log_uniform(rng, 1.5, 25 if symbol == "A" else 8)
    ectopic = runs_and_rests(n, run, max(log_uniform(rng, 0.6, 25), 1), rng) & plan.steady
    shortest = 0.3 / np.median(sinus)
    earliness = rng.uniform(min(max(shortest, 0.35), 0.8), 0.88 if run == 1 else 0.8)
    scatter = log_uniform(rng, 0.015, 0.16 if run == 1 else 0.08)
    coupling = np.median(sinus) * earliness * rng.normal(1, scatter, n)
    plan.intervals[ectopic] = np.clip(coupling, 0.27, 0.9 * sinus)[ectopic]
    after = np.roll(ectopic, 1) & ~ectopic
    if symbol == "V":
        pause = 2 - earliness if rng.random() < 0.8 else 1.0
    else:
        pause = rng.uniform(0.98, 1.3) if rng.random() < 0.75 else rng.uniform(1.3, 2)
    plan.intervals[after] *= pause * rng.normal(1, rng.choice([0.02, 0.1]), after.sum()).clip(0.9)
    plan.symbols[ectopic] = symbol
    p_gain = rng.uniform(-1, 1.1 if earliness < 0.75 else 0.7) + rng.normal(0, 0.1, ectopic.sum())
    plan.p_gain[ectopic] = p_gain if symbol == "A" else 0
    if symbol == "V" and rng.random() < 0.4:
        # Late ventricular beats follow a sinus P wave, and some fuse with the beat it conducts.
        late = ectopic & (rng.random(n) < rng.uniform(0.3, 1))
        plan.intervals[late] = (sinus * rng.uniform(0.88, 1, n))[late]
        plan.intervals[after & np.roll(late, 1)] = 1.05 * sinus[after & np.roll(late, 1)]
        plan.p_gain[late] = 1
        plan.symbols[late & (rng.random(n) < rng.uniform(0, 0.9))] = "F"


def plant_fibrillation(plan: Plan, inside: NDArray, rng: np.random.Generator) -> None:
    n = len(plan.intervals)
    inside = inside & np.isin(plan.symbols, _CONDUCTED)
    inside[0] = False
    mean = np.median(plan.intervals) * rng.uniform(0.5, 1.1)
    irregular = mean * np.exp(rng.normal(0, rng.uniform(0.08, 0.3), n))
    plan.atrial_hz = rng.uniform(4, 8)
    if rng.random() < 0.25:  # flutter, of which every second to fifth wave is conducted
        plan.atrial_hz, plan.flutter = rng.uniform(4, 5.5), True
        waves = rng.choice([2, 3, 4, 5], n, p=rng.dirichlet([1, 1, 1, 0.3]))
        irregular = waves / plan.atrial_hz * rng.normal(1, 0.05, n)
    plan.intervals[inside] = irregular.clip(0.3, 2.5)[inside]
    plan.p_gain[inside] = 0


def plant_block(plan: Plan, rng: np.random.Generator) -> None:
    late = runs_and_rests(len(plan.intervals), log_uniform(rng, 1, 6), log_uniform(rng, 4, 40), rng)
    late &= plan.steady
    factor = rng.uniform(1.5, 2.1) if rng.random() < 0.7 else rng.uniform(1.3, 5, late.sum())
    plan.intervals[late] *= factor


def _sinus_arrhythmia(plan: Plan, rng: np.random.Generator) -> None:
    phase = np.cumsum(rng.normal(1, 0.2, len(plan.intervals))) * 2 * np.pi / rng.uniform(4, 12)
    swing = np.sin(phase) + rng.uniform(-0.4, 0.4) * np.sin(2 * phase)
    plan.intervals[plan.steady] *= np.exp(rng.uniform(0.02, 0.18) * swing)[plan.steady]


def laid_out(
    excerpt: Excerpt, plan: Plan, donors: Sequence[NDArray], rng: np.random.Generator
) -> Excerpt:
    old, fs, n = excerpt.positions, excerpt.fs, len(excerpt.signal)
    new = np.cumsum(np.rint(plan.intervals * fs).astype(np.int64))
    lead_in = np.minimum(round(LEAD_IN * fs), 0.4 * np.diff(old, prepend=0)).astype(np.int64)
    cuts = old - lead_in
    # With the level at the cuts taken out, each beat starts and ends at zero and beats can add up.
    levels = excerpt.signal.take(cuts[:, None] + np.arange(-2, 3), mode="clip").mean(1)
    waves = excerpt.signal - np.interp(np.arange(n), cuts, levels)
    owner = np.repeat(np.arange(len(old)), np.diff(np.r_[0, cuts[1:], n]))

    p_wave, taper = _p_region(fs)
    changed = np.flatnonzero(plan.p_gain != 1)
    where = (old[changed, None] + p_wave).clip(0)
    change = (plan.p_gain[changed, None] - 1) * taper * (where >= cuts[changed, None])
    if plan.usual_p is None:
        waves[where] *= 1 + change
    else:
        waves[where] += change * plan.usual_p

    planted = plan.symbols != excerpt.symbols
    ventricular = planted & ~np.isin(plan.symbols, ["A", "J"])
    conducted = np.where(plan.symbols == "F", rng.uniform(0.4, 0.7, len(old)), 0)
    keeps_p = np.isin(plan.symbols, ["F", "B"])[owner] & (np.arange(n) < old[owner] + p_wave[-1])
    waves *= np.where(ventricular[owner] & ~keeps_p, conducted[owner], 1)
    moved = (np.arange(n) + (new - old)[owner]).clip(0)
    summed = np.bincount(moved, waves, minlength=new[-1] + 1)
    baseline = np.interp(np.arange(len(summed)), np.maximum.accumulate(new - lead_in), levels)
    signal = (summed + baseline).astype(np.float32)

    if plan.atrial_hz:
        steps = rng.normal(1, rng.uniform(0, 2), len(signal)) * plan.atrial_hz * 2 * np.pi / fs
        phase = np.cumsum(steps)
        size = log_uniform(rng, 0.005, 0.08) * np.interp(
            np.arange(len(signal)), new, plan.p_gain == 0
        )
        signal += plan.atrial_gain * size * (np.sin(phase) + 0.35 * np.sin(2 * phase))
    if ventricular.any():
        donor = donors[int(rng.integers(len(donors)))]
        size = rng.choice([-1, 1]) * log_uniform(rng, 0.6, 2) / max(np.ptp(donor), 1e-6)
        sizes = (size * rng.normal(1, 0.08, len(old)) * (1 - conducted))[ventricular, None]
        add_waves(signal, new[ventricular] - round(LEAD_IN * fs), sizes * donor)
    elif not plan.atrial_hz and rng.random() < 0.5:
        centre, width = rng.uniform(-0.2, -0.1) * fs, rng.uniform(0.015, 0.03) * fs
        ectopic_p = rng.normal(0, 0.06) * np.exp(-0.5 * ((p_wave - centre) / width) ** 2)
        add_waves(signal, new[planted & (plan.symbols == "A")] + p_wave[0], ectopic_p)
    return Excerpt(signal, fs, new, plan.symbols, excerpt.wanted)
