"""ECG paper, with one lead's trace or beat shapes drawn on it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from ecgtorch.core.events import VT_VF, spans_of
from ecgtorch.findings.beats import LabelledBeats
from ecgtorch.io.recording import Recording
from ecgtorch.report import svg
from ecgtorch.report.traces import BEAT_TIMES, Shape, median, read_trace, windows_at

# Drawing units. A large square is 5 mm by 0.2 s, so a strip 187.5 mm wide runs at 25 mm/s.
_SQUARE, PER_SECOND = 200, 1000
_STANDARD_MV, _MAX_SQUARES = 0.5, 8
_BEATS_OVERLAID = 12


@dataclass(frozen=True)
class Scale:
    """The vertical scale of a piece of paper."""

    per_square: float
    above: int
    below: int
    """Large squares above and below the baseline."""
    calibrated: bool

    @classmethod
    def fitting(cls, high: float, low: float, calibrated: bool, least: int = 2) -> "Scale":
        """For a trace that reaches that far above and below, with `least` squares either way."""
        per_square = (high + low) / 4 or 1.0
        if calibrated:
            # The usual 10 mm/mV where it serves, else doubled or halved as on an ECG machine.
            per_square = _STANDARD_MV
            while high + low > _MAX_SQUARES * per_square:
                per_square *= 2
            while 0 < high + low < 1.2 * per_square and per_square > _STANDARD_MV / 8:
                per_square /= 2
        above, below = (max(least, math.ceil(reach / per_square + 0.4)) for reach in (high, low))
        return cls(per_square, above, below, calibrated)

    @property
    def caption(self) -> str:
        if self.calibrated:
            return f"A large square is 0.2 s by {self.per_square:g} mV."
        return "A large square is 0.2 s wide. The unit is unknown, so heights are not calibrated."

    @property
    def height(self) -> int:
        return (self.above + self.below) * _SQUARE

    def y(self, values: NDArray) -> NDArray:
        return np.clip((self.above - values / self.per_square) * _SQUARE, 0, self.height)

    def grid(self, width: int, top: int) -> list[Markup]:
        def rules(step: int) -> str:
            upright = (f"M{x} {top}v{self.height}" for x in range(0, width + 1, step))
            level = (f"M0 {top + y}h{width}" for y in range(0, self.height + 1, step))
            return "".join([*upright, *level])

        return [svg.path(rules(_SQUARE // 5), "minor"), svg.path(rules(_SQUARE), "major")]


@dataclass(frozen=True)
class Paper:
    """A lead with one scale for the whole report, so that its traces compare with each other."""

    recording: Recording
    scale: Scale

    @classmethod
    def fitting(
        cls, recording: Recording, beats: LabelledBeats, shapes: Sequence[Shape]
    ) -> "Paper":
        return cls(
            recording, Scale.fitting(*_reach(recording, beats, shapes), recording.unit == "mV")
        )

    def panel(self, start: float, stop: float, top: int) -> tuple[list[Markup], Markup]:
        """The grid and the trace from `start` to `stop` seconds, drawn from `top` down."""
        times, values = read_trace(self.recording, start, stop)
        trace = svg.line((times - start) * PER_SECOND, top + self.scale.y(values))
        return self.scale.grid(round((stop - start) * PER_SECOND), top), svg.path(trace, "trace")

    def shape(self, shape: Shape) -> Markup:
        x, scale = (BEAT_TIMES - BEAT_TIMES[0]) * PER_SECOND, self.scale
        overlaid = shape.beats[:: math.ceil(len(shape.beats) / _BEATS_OVERLAID)]
        parts = [
            *scale.grid(round(x[-1]), 0),
            *(svg.path(svg.line(x, scale.y(beat)), f"member {shape.label}") for beat in overlaid),
            svg.path(svg.line(x, scale.y(median(shape.beats))), f"typical {shape.label}"),
        ]
        return svg.figure(round(x[-1]), scale.height, f"Typical {shape.label} beat", parts)


def _reach(
    recording: Recording, beats: LabelledBeats, shapes: Sequence[Shape]
) -> tuple[float, float]:
    """How far typical beats, and VT/VF, go above and below the baseline. Artefacts get no say."""
    groups = [shape.beats for shape in shapes]
    if len(spans := spans_of(beats.episodes, VT_VF)):
        groups.append(
            windows_at(recording, spans[:: math.ceil(len(spans) / 24)].mean(1) / beats.fs)
        )
    if not groups:
        groups = [windows_at(recording, np.linspace(0, recording.duration, 24))]
    reaches = [median(np.stack([g.max(axis=1), -g.min(axis=1)], axis=1)) for g in groups if len(g)]
    if not reaches:
        return 0.0, 0.0
    usual = reaches[0].sum() or math.inf
    high, low = np.max([reach for reach in reaches if reach.sum() <= 4 * usual], axis=0)
    return float(high), float(low)
