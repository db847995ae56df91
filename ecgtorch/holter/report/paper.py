"""ECG paper, with strips and beat shapes drawn on it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from ecgtorch.holter.report import svg
from ecgtorch.holter.report.strips import STRIP_S, Strip
from ecgtorch.holter.report.traces import BEAT_TIMES, Shape, median, read_trace, windows_at
from ecgtorch.holter.result import LabelledBeats
from ecgtorch.io.recording import Recording

__all__ = ["UNSURE_BELOW", "Paper"]

UNSURE_BELOW = 0.6

# Drawing units. A large square is 5 mm by 0.2 s, so a strip 187.5 mm wide runs at 25 mm/s.
_SQUARE, _PER_SECOND = 200, 1000
_LABEL_BAND = 230
_STANDARD_MV, _MAX_SQUARES = 0.5, 8
_BEATS_OVERLAID = 12


@dataclass(frozen=True)
class Paper:
    """One vertical scale for the whole report, so that its traces compare with each other."""

    per_square: float
    above: int
    below: int
    """Large squares above and below the baseline."""
    calibrated: bool

    @classmethod
    def fitting(cls, recording: Recording, shapes: Sequence[Shape]) -> "Paper":
        high, low = _reach(recording, shapes)
        calibrated = recording.unit == "mV"
        per_square = (high + low) / 4 or 1.0
        if calibrated:
            # The usual 10 mm/mV where it serves, else doubled or halved as on an ECG machine.
            per_square = _STANDARD_MV
            while high + low > _MAX_SQUARES * per_square:
                per_square *= 2
            while 0 < high + low < 1.2 * per_square and per_square > _STANDARD_MV / 8:
                per_square /= 2
        above, below = (max(2, math.ceil(reach / per_square + 0.4)) for reach in (high, low))
        return cls(per_square, above, below, calibrated)

    @property
    def scale(self) -> str:
        if self.calibrated:
            return f"A large square is 0.2 s by {self.per_square:g} mV."
        return "A large square is 0.2 s wide. The unit is unknown, so heights are not calibrated."

    def strip(self, recording: Recording, beats: LabelledBeats, strip: Strip) -> Markup:
        start, stop = strip.start, min(strip.start + STRIP_S, recording.duration)
        width = round(STRIP_S * _PER_SECOND)

        def x(seconds: NDArray) -> NDArray:
            return (np.clip(seconds, start, stop) - start) * _PER_SECOND

        times, values = read_trace(recording, start, stop)
        spans = beats.unreadable / beats.fs
        spans = spans[(spans[:, 1] > start) & (spans[:, 0] < stop)]
        events = x(np.reshape([(e.start - 0.12, e.stop + 0.12) for e in strip.events], (-1, 2)))
        parts = [
            *(svg.rect(a, 20, b - a, _LABEL_BAND - 40, "event") for a, b in events.tolist()),
            *self._grid(round((stop - start) * _PER_SECOND), _LABEL_BAND),
            *(part for a, b in x(spans).tolist() for part in self._shade(a, b)),
            svg.path(svg.line(x(times), _LABEL_BAND + self._y(values)), "trace"),
            *_beat_labels(beats, start, stop),
        ]
        return svg.figure(width, _LABEL_BAND + self._height, "ECG strip with beat labels", parts)

    def shape(self, shape: Shape) -> Markup:
        x = (BEAT_TIMES - BEAT_TIMES[0]) * _PER_SECOND
        overlaid = shape.beats[:: math.ceil(len(shape.beats) / _BEATS_OVERLAID)]
        parts = [
            *self._grid(round(x[-1]), 0),
            *(svg.path(svg.line(x, self._y(beat)), f"member {shape.label}") for beat in overlaid),
            svg.path(svg.line(x, self._y(median(shape.beats))), f"typical {shape.label}"),
        ]
        return svg.figure(round(x[-1]), self._height, f"Typical {shape.label} beat", parts)

    @property
    def _height(self) -> int:
        return (self.above + self.below) * _SQUARE

    def _y(self, values: NDArray) -> NDArray:
        return np.clip((self.above - values / self.per_square) * _SQUARE, 0, self._height)

    def _grid(self, width: int, top: int) -> list[Markup]:
        def rules(step: int) -> str:
            upright = (f"M{x} {top}v{self._height}" for x in range(0, width + 1, step))
            level = (f"M0 {top + y}h{width}" for y in range(0, self._height + 1, step))
            return "".join([*upright, *level])

        return [svg.path(rules(_SQUARE // 5), "minor"), svg.path(rules(_SQUARE), "major")]

    def _shade(self, left: float, right: float) -> list[Markup]:
        shade = svg.rect(left, _LABEL_BAND, right - left, self._height, "unreadable")
        if right - left < 0.8 * _PER_SECOND:
            return [shade]
        return [shade, svg.text((left + right) / 2, _LABEL_BAND + 150, "unreadable", "aside")]


def _reach(recording: Recording, shapes: Sequence[Shape]) -> tuple[float, float]:
    """How far typical beats go above and below the baseline. Artefacts get no say."""
    groups = [shape.beats for shape in shapes]
    if not groups:
        groups = [windows_at(recording, np.linspace(0, recording.duration, 24))]
    reaches = [median(np.stack([g.max(axis=1), -g.min(axis=1)], axis=1)) for g in groups if len(g)]
    if not reaches:
        return 0.0, 0.0
    usual = reaches[0].sum() or math.inf
    high, low = np.max([reach for reach in reaches if reach.sum() <= 4 * usual], axis=0)
    return float(high), float(low)


def _beat_labels(beats: LabelledBeats, start: float, stop: float) -> list[Markup]:
    """Each beat's letter, and the milliseconds between beats where there is room."""
    first, last = np.searchsorted(
        beats.samples, np.ceil(np.array([start, stop]) * beats.fs).astype(int)
    )
    samples = beats.samples[first:last]
    x = (samples / beats.fs - start) * _PER_SECOND
    spans_before = np.searchsorted(beats.unreadable[:, 0], samples, side="right")
    parts = []
    for index, at in enumerate(x.tolist()):
        label = str(beats.labels[first + index])
        doubt = "?" if beats.confidence[first + index] < UNSURE_BELOW else ""
        inside = min(max(at, 70.0), STRIP_S * _PER_SECOND - 70.0)
        parts.append(svg.text(inside, 160, label + doubt, f"beat {label}"))
        if index and spans_before[index] == spans_before[index - 1] and at - x[index - 1] > 380:
            milliseconds = 1000 * (samples[index] - samples[index - 1]) / beats.fs
            parts.append(svg.text((at + x[index - 1]) / 2, 150, f"{milliseconds:.0f}", "interval"))
    return parts
