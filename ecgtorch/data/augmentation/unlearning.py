"""The scenes from which a detector unlearns the VT/VF episodes that a user dismissed."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core.spans import merge, runs
from ecgtorch.data.augmentation.scene import BEATLESS, DISMISSED, PRESENT, UNKNOWN, Scene
from ecgtorch.data.augmentation.stage import RATE

_SECONDS, _REMINDERS = 30, 12
_MARGIN_S = 4
_SHOWN_S = 600  # of each side in an epoch, for which a few short episodes are repeated


def lessons(records: Sequence[Scene], rng: np.random.Generator) -> list[Scene]:
    """The dismissed episodes, and beside them the kept ones and some made-up fibrillation.

    Shown only where VT/VF is absent, a detector would learn never to report any.
    """
    dismissed = [
        part for scene in records for part in _parts(scene, scene.ventricular == DISMISSED)
    ]
    kept = [part for scene in records for part in _parts(scene, scene.ventricular >= PRESENT)]
    made_up = [_made_up_fibrillation(RATE, rng) for _ in range(_REMINDERS)]
    return _repeated(dismissed) + _repeated(kept) + made_up


def _parts(scene: Scene, wanted: NDArray[np.bool_]) -> list[Scene]:
    margin = round(_MARGIN_S * scene.fs)
    spans = merge(runs(wanted), within=margin)
    return [scene.part(max(start - margin, 0), stop + margin) for start, stop in spans]


def _repeated(scenes: list[Scene]) -> list[Scene]:
    return scenes and scenes * max(round(_SHOWN_S * RATE / sum(map(len, scenes))), 1)


def _made_up_fibrillation(fs: float, rng: np.random.Generator) -> Scene:
    """Two leads of waves at 3 to 7 Hz, from as even as flutter to as erratic as fibrillation."""
    time, disorder = np.arange(round(_SECONDS * fs)) / fs, rng.uniform(0.05, 1)

    def wander(seconds: float) -> NDArray:
        knots = np.arange(0, _SECONDS + seconds, seconds)
        return disorder * np.interp(time, knots, rng.normal(size=len(knots)))

    phase = 2 * np.pi * np.cumsum(rng.uniform(3, 7) * np.exp(0.25 * wander(0.3))) / fs

    def lead() -> NDArray:
        sizes = {1: 1, 2: rng.uniform(0, 0.5), 3: rng.uniform(0, 0.25)}  # of the harmonics
        waves = [sizes[k] * np.sin(k * phase + rng.uniform(0, 7) + wander(1)) for k in sizes]
        return np.exp(0.5 * wander(0.7)) * np.sum(waves, 0)

    leads = np.stack([lead(), lead()]).astype(np.float32)
    atrial, ventricular = (np.full(len(time), value, np.int8) for value in (UNKNOWN, BEATLESS))
    no_marks = np.empty(0, np.int64), np.empty(0, "U4")
    noise = np.zeros(leads.shape, np.int8)
    return Scene(leads, fs, *no_marks, "", atrial, ventricular, noise).rescaled()
