"""One strip, drawn: the leads one above another, under the labels of the beats."""

from collections.abc import Sequence

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from ecgtorch.core.events import EVENT_KINDS, RHYTHMS, spans_of
from ecgtorch.findings.beats import UNSURE_BELOW
from ecgtorch.findings.intervals import Intervals
from ecgtorch.report import svg
from ecgtorch.report.paper import PER_SECOND, Paper, Scale
from ecgtorch.report.strips import STRIP_S, Strip

_WIDTH = round(STRIP_S * PER_SECOND)
_LABEL_BAND, _RHYTHM_BAND, _LEAD_GAP = 230, 130, 40


def draw_strip(papers: Sequence[Paper], intervals: Intervals, strip: Strip) -> Markup:
    """`papers` holds one for each lead, the main one first."""
    beats = intervals.beats
    start, stop = strip.start, min(strip.start + STRIP_S, beats.n_samples / beats.fs)

    def across(spans: NDArray) -> list[list[float]]:
        """The left and right of those of `spans`, in seconds, that show in this strip."""
        shown = spans[(spans[:, 1] > start) & (spans[:, 0] < stop)]
        return ((shown.clip(start, stop) - start) * PER_SECOND).tolist()

    highlights = np.reshape([(h.start - 0.12, h.stop + 0.12) for h in strip.highlights], (-1, 2))
    below = [svg.rect(a, 20, b - a, _LABEL_BAND - 40, "event") for a, b in across(highlights)]
    above, bottom = _beat_labels(intervals, start, stop), _LABEL_BAND
    for index, paper in enumerate(papers):
        bottom += _LEAD_GAP if index else 0
        grid, trace = paper.panel(start, stop, bottom)
        below += grid
        above.append(trace)
        if len(papers) > 1:
            above.append(svg.text(30, bottom + 110, _lead_name(paper, papers[0].scale), "lead"))
        bottom += paper.scale.height

    for left, right in across(beats.unreadable / beats.fs):
        below.append(svg.rect(left, _LABEL_BAND, right - left, bottom - _LABEL_BAND, "unreadable"))
        if right - left >= 0.8 * PER_SECOND:
            below.append(svg.text((left + right) / 2, _LABEL_BAND + 150, "unreadable", "aside"))
    bands = [
        part
        for rhythm in RHYTHMS
        for left, right in across(spans_of(beats.episodes, rhythm) / beats.fs)
        for part in _band(rhythm, left, right, bottom)
    ]
    height = bottom + (_RHYTHM_BAND if bands else 0)
    return svg.figure(_WIDTH, height, "ECG strip with beat labels", [*below, *bands, *above])


def _lead_name(paper: Paper, main: Scale) -> str:
    """With its scale, where that is not the one that the caption states."""
    name, scale = paper.recording.lead, paper.scale
    if not scale.calibrated:
        return f"{name} (not calibrated)" if main.calibrated else name
    is_stated = main.calibrated and scale.per_square == main.per_square
    return name if is_stated else f"{name} ({scale.per_square:g} mV a square)"


def _band(rhythm: str, left: float, right: float, top: int) -> list[Markup]:
    band = svg.rect(left, top, right - left, _RHYTHM_BAND, f"band {EVENT_KINDS[rhythm].key}")
    if right - left < 0.35 * PER_SECOND:
        return [band]
    return [band, svg.text(left + 30, top + 95, rhythm, "name")]


def _beat_labels(intervals: Intervals, start: float, stop: float) -> list[Markup]:
    """Each beat's letter, and the milliseconds between beats where there is room."""
    beats = intervals.beats
    first, last = np.searchsorted(intervals.times, [start, stop]).tolist()
    parts = []
    for index in range(first, last):
        at, label = (intervals.times[index] - start) * PER_SECOND, str(beats.labels[index])
        doubt = "?" if beats.confidence[index] < UNSURE_BELOW else ""
        parts.append(
            svg.text(min(max(at, 70.0), _WIDTH - 70.0), 160, label + doubt, f"beat {label}")
        )
        if index > first and intervals.joined[index - 1]:
            seconds = intervals.seconds[index - 1]
            if seconds > 0.38:
                middle = at - seconds * PER_SECOND / 2
                parts.append(svg.text(middle, 150, f"{1000 * seconds:.0f}", "interval"))
    return parts
