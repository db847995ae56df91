"""Puts the report together."""

from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined, Template
from markupsafe import Markup

from ecgtorch.holter.report import charts, wording
from ecgtorch.holter.report.paper import UNSURE_BELOW, Paper
from ecgtorch.holter.report.strips import choose_strips, is_shown_whole
from ecgtorch.holter.report.tables import tables
from ecgtorch.holter.report.traces import typical_shapes
from ecgtorch.holter.result import LabelledBeats
from ecgtorch.holter.rhythm import Rhythm
from ecgtorch.io.recording import Recording

__all__ = ["render_report"]


def render_report(
    recording: Recording, beats: LabelledBeats, summary: dict[str, Any], *, model: str
) -> str:
    """One HTML page that needs no other file, no network and no script.

    `summary` is what `summarize` gives for `beats`, and `model` names what labelled them.
    Only a few minutes of the recording are read, however long it is.
    """
    rhythm = Rhythm(beats)
    shapes = typical_shapes(recording, beats)
    paper = Paper.fitting(recording, shapes)
    sections = {
        title: [(strip, paper.strip(recording, beats, strip)) for strip in strips]
        for title, strips in choose_strips(rhythm, summary).items()
    }
    return _template().render(
        recording=recording,
        summary=summary,
        model=model,
        tables=tables(summary),
        trend=charts.Trend(rhythm) if len(beats) else None,
        poincare=charts.poincare(rhythm) if len(beats) > 2 else "",
        shapes=[(shape, paper.shape(shape)) for shape in shapes],
        sections=sections,
        is_whole=is_shown_whole(recording.duration),
        scale=paper.scale,
    )


@cache
def _template() -> Template:
    folder = Path(__file__).parent
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, optimized=False
    )
    environment.globals.update(
        names=wording.NAMES,
        clock=wording.clock,
        span=wording.span,
        unsure_below=f"{UNSURE_BELOW:.0%}",
        style=Markup((folder / "style.css").read_text(encoding="utf-8")),
    )
    return environment.from_string((folder / "template.html").read_text(encoding="utf-8"))
