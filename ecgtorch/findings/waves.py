"""The intervals of a recording's usual beats, and what the report draws of them."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

__all__ = ["BOUNDARIES", "INTERVALS", "Course", "MedianBeat", "Waves"]

BOUNDARIES = ("p_on_s", "p_off_s", "qrs_on_s", "qrs_off_s", "t_off_s")
P_ON, P_OFF, QRS_ON, QRS_OFF, T_OFF = range(len(BOUNDARIES))
"""The columns of an array of boundaries."""

INTERVALS = ("pr_ms", "qrs_ms", "qt_ms", "qtc_ms")
PR_MS, QRS_MS, QT_MS, QTC_MS = range(len(INTERVALS))
"""The columns of an array of intervals."""

USUAL_MS = {"pr_ms": (120, 200), "qrs_ms": (70, 110), "qtc_ms": (350, 460)}
"""In adults at rest. QT has no range of its own, as it follows the heart rate."""


def unusual(interval: str, ms: float | None) -> str:
    """Whether it is "shorter" or "longer" than its usual range; empty if neither."""
    if ms is None or interval not in USUAL_MS:
        return ""
    low, high = USUAL_MS[interval]
    return "shorter" if round(ms) < low else "longer" if round(ms) > high else ""


@dataclass(frozen=True, eq=False)
class MedianBeat:
    """One lead's usual beat, without baseline wander and what lies above 38 Hz."""

    lead: str
    unit: str | None
    """The recording's: "mV", or None where it is unknown."""
    times_s: NDArray[np.float64]
    """From the beat's mark, which is at 0."""
    values: NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Course:
    """The intervals of strips spread over a recording. NaN is a strip where one was withheld."""

    times_s: NDArray[np.float64]
    pr_ms: NDArray[np.float64]
    qrs_ms: NDArray[np.float64]
    qt_ms: NDArray[np.float64]
    qtc_ms: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Waves:
    """Medians over the usual conducted beats. Each is None where it cannot be measured."""

    pr_ms: float | None = None
    qrs_ms: float | None = None
    qt_ms: float | None = None
    qtc_ms: float | None = None
    """By Fridericia's formula."""
    withheld: dict[str, str] = field(default_factory=dict)
    """For each interval that is None, by its name, the reason in a few plain words."""
    beats: int = 0
    """How many beats were measured."""
    median_beats: tuple[MedianBeat, ...] = ()
    """One for each lead that was measured, the main lead first."""
    boundaries: dict[str, float] = field(default_factory=dict)
    """Those of `BOUNDARIES` that the intervals rest on, on the median beats' time axis."""
    course: Course | None = None
    """None for a recording that is too short to have one."""

    def intervals(self) -> dict[str, float | None]:
        """The four intervals by name, as `summary.waves` has them."""
        return {name: getattr(self, name) for name in INTERVALS}
