"""A scene in another rhythm: the same plan of beats, laid out in each lead."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtorch.data.augmentation import planting
from ecgtorch.data.augmentation.excerpt import log_uniform
from ecgtorch.data.augmentation.planting import LEAD_IN, Plan
from ecgtorch.data.augmentation.scene import ABSENT, PRESENT, UNKNOWN, Scene, ventricular_runs

_KINDS = {
    "A": 0.31,
    "slow with atrial runs": 0.07,
    "V": 0.2,
    "tachycardia": 0.07,
    "fibrillation": 0.12,
    "block": 0.04,
    "bundle branch": 0.05,
    "sinus": 0.14,
}
_QRS = 0.06  # seconds either side of a beat that keep their length at any rate


class Donors(NamedTuple):
    """Other patients' beats, starting `LEAD_IN` before their peak."""

    ventricular: Sequence[NDArray]
    conducted: Sequence[NDArray]


def replanted(scene: Scene, others: Donors, rng: np.random.Generator) -> Scene:
    n, fs = len(scene.positions), scene.fs
    if n < 12 or scene.ventricular.any() or np.diff(scene.positions).min() <= 3 * _QRS * fs:
        return scene
    atrial = scene.atrial[scene.positions]
    intervals = np.diff(scene.positions, prepend=0) / fs
    steady = planting.steady_beats(intervals, scene.symbols) & (atrial != PRESENT)
    kind = str(rng.choice(list(_KINDS), p=list(_KINDS.values())))
    donors = others.conducted if kind == "bundle branch" else others.ventricular
    if (atrial == PRESENT).mean() > 0.5:
        donors = others.ventricular
        kind, pace = "in fibrillation", np.full(n - 1, log_uniform(rng, 0.75, 1.6))
        scene = _stretched(scene, pace)
        intervals[1:] *= pace
    elif steady.mean() < 0.5:
        return scene
    else:
        pace = _pace(np.median(intervals), n, kind, rng)
        scene = _stretched(scene, pace ** rng.uniform(0.2, 1))
        intervals[1:] *= pace
        atrial[steady] = ABSENT

    plan = Plan(intervals, scene.symbols.copy(), np.ones(n), steady)
    if kind == "fibrillation":
        inside = planting.runs_and_rests(n, log_uniform(rng, 30, 200), 40, rng)
        planting.plant_fibrillation(plan, inside | (rng.random() < 0.5), rng)
        plan.atrial_gain = 1.6
        atrial[plan.p_gain == 0] = UNKNOWN if plan.flutter else PRESENT
    elif kind == "block":
        planting.plant_block(plan, rng)
    elif kind == "bundle branch" and donors:  # another QRS complex for a while, all on time
        lengths = log_uniform(rng, 4, 60), log_uniform(rng, 4, 60)
        plan.symbols[planting.runs_and_rests(n, *lengths, rng) & steady] = "B"
    elif kind == "slow with atrial runs":
        _atrial_runs(plan, rng)
    elif kind == "tachycardia" and donors:
        _tachycardia(plan, rng)
    elif kind == "A" or (kind == "V" and donors):
        planting.plant_ectopy(plan, kind, rng)
    if "fibrillation" in kind and donors and rng.random() < 0.4:
        _ventricular_among(plan, (atrial == PRESENT) & (plan.symbols == "N"), rng)

    coupling = np.median(plan.intervals[plan.symbols == "V"]) if "V" in plan.symbols else 1.0
    # In one of two leads, a ventricular beat may look like any other.
    disguised = rng.integers(8) if kind == "V" and len(scene.leads) > 1 else None
    laid = []
    for lead, excerpt in enumerate(scene.excerpts()):
        hidden = "fibrillation" not in kind and rng.random() < 0.15  # P waves hardly show
        own = replace(plan, p_gain=plan.p_gain * rng.uniform(0, 0.4)) if hidden else plan
        if lead == disguised:
            own = replace(own, symbols=scene.symbols)
        donor = _reshaped(donors, fs, coupling if kind == "tachycardia" else 1.0, rng)
        laid.append(planting.laid_out(excerpt, own, donor, rng))
    leads, positions = np.stack([excerpt.signal for excerpt in laid]), laid[0].positions
    edges = np.r_[0, (positions[1:] + positions[:-1]) // 2, leads.shape[1]]
    return replace(
        scene,
        leads=leads,
        positions=positions,
        symbols=plan.symbols,
        atrial=np.repeat(atrial, np.diff(edges)),
        ventricular=ventricular_runs(positions, plan.symbols, fs, leads.shape[1]),
        noise=np.zeros(leads.shape, np.int8),
    )


def _pace(usual: float, n: int, kind: str, rng: np.random.Generator) -> NDArray:
    """A factor for each interval: another rate, from 32 to 200 a minute, a trend, and breathing."""
    logs, sinus = np.zeros(n - 1), kind == "sinus"
    if kind == "slow with atrial runs":
        logs += np.log(rng.uniform(0.55, 1) / usual)
    elif rng.random() < (0.7 if sinus else 0.4):
        logs += np.log(log_uniform(rng, 0.3 if sinus else 0.4, 1.9) / usual)
    if rng.random() < 0.3:
        knots = rng.normal(0, 0.12, n // int(rng.integers(15, 80)) + 2)
        logs += np.interp(np.linspace(0, len(knots) - 1, n - 1), np.arange(len(knots)), knots)
    if rng.random() < (0.6 if sinus else 0.12):
        period = rng.uniform(4, 14)
        phase = np.cumsum(rng.normal(1, 0.15, n - 1)) * 2 * np.pi / period + rng.uniform(0, 7)
        depth = rng.uniform(0.02, min(0.04 * period, 0.38))
        logs += depth * (np.sin(phase) + rng.uniform(-0.3, 0.3) * np.sin(2 * phase))
    return np.exp(logs).clip(min=0.28 / usual)


def _stretched(scene: Scene, factors: NDArray) -> Scene:
    """With the time between QRS complexes stretched, as T and P waves follow the rate."""
    if (factors == 1).all():
        return scene
    old, keep = scene.positions, round(_QRS * scene.fs)
    steps = np.maximum(np.rint(np.diff(old) * factors).astype(np.int64), 2 * keep + 2)
    new = old[0] + np.append(0, steps.cumsum())
    knots = (new[:, None] + [-keep, keep]).ravel()
    time = np.arange(len(scene) + new[-1] - old[-1])
    source = time + np.interp(time, knots, np.repeat(old - new, 2))
    whole = source.astype(np.int64).clip(max=len(scene) - 2)
    left, right = scene.leads.take(whole, 1), scene.leads.take(whole + 1, 1)
    leads = left + (source - whole).astype(np.float32) * (right - left)
    return replace(scene, leads=leads, positions=new)


def _atrial_runs(plan: Plan, rng: np.random.Generator) -> None:
    """A sick sinus node: most beats come in short atrial runs, each ending in a long wait."""
    n = len(plan.intervals)
    lengths = np.stack(
        [rng.geometric(rng.uniform(0.6, 1), n), rng.geometric(1 / rng.uniform(2, 7), n)]
    )
    ectopic = np.repeat(np.arange(2 * n) % 2 == 1, lengths.T.ravel())[:n] & plan.steady
    wait = rng.uniform(1.7, 3.2) * np.exp(rng.normal(0, rng.uniform(0.04, 0.2), n))
    plan.intervals[1:] *= np.where(ectopic, rng.normal(1, rng.uniform(0.01, 0.06), n), wait)[1:]
    plan.symbols[ectopic] = "A"
    plan.p_gain[ectopic] = rng.uniform(-1, 0.9) + rng.normal(0, 0.1, ectopic.sum())


def _tachycardia(plan: Plan, rng: np.random.Generator) -> None:
    n = len(plan.intervals)
    inside = planting.runs_and_rests(n, log_uniform(rng, 6, 200), log_uniform(rng, 3, 30), rng)
    inside[0] = False
    plan.intervals[inside] = rng.uniform(0.24, 0.52) * rng.normal(1, 0.025, inside.sum())
    plan.intervals[np.roll(inside, 1) & ~inside] *= rng.uniform(1, 1.8)
    plan.symbols[inside], plan.p_gain[inside] = "V", 0


def _ventricular_among(plan: Plan, allowed: NDArray, rng: np.random.Generator) -> None:
    ectopic = allowed & (rng.random(len(allowed)) < log_uniform(rng, 0.02, 0.25))
    ectopic[0] = False
    plan.intervals[np.roll(ectopic, 1)] *= rng.uniform(1, 1.4)
    plan.intervals[ectopic] = rng.uniform(0.36, 0.6) * rng.normal(1, 0.06, ectopic.sum())
    plan.symbols[ectopic] = "V"


def _reshaped(
    donors: Sequence[NDArray], fs: float, interval: float, rng: np.random.Generator
) -> list[NDArray]:
    """One donor, made wider or narrower, and with the short T wave of a fast `interval`."""
    if not donors:
        return []
    donor = donors[int(rng.integers(len(donors)))]
    time = np.arange(len(donor)) / fs - LEAD_IN
    width = rng.uniform(0.95, 1.7) if interval < 1 else rng.uniform(0.85, 1.2)
    end = max(0.5 * np.sqrt(interval) * rng.uniform(0.9, 1.2), 0.08 * width + 0.12)
    source = np.interp(time, [-0.14 * width, 0.08 * width, min(end, 0.5)], [-0.14, 0.08, 0.5])
    return [np.interp(source, time, donor)]
