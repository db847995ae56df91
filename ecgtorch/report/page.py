"""Puts the report together."""

from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined, Template
from markupsafe import Markup

from ecgtorch.core.events import EVENT_KINDS
from ecgtorch.findings import wording
from ecgtorch.findings.beats import UNSURE_BELOW, LabelledBeats
from ecgtorch.findings.headlines import headlines
from ecgtorch.findings.intervals import Intervals
from ecgtorch.findings.waves import Waves
from ecgtorch.io.recording import Recording
from ecgtorch.report import charts, waves
from ecgtorch.report.paper import Paper
from ecgtorch.report.strip_drawing import draw_strip
from ecgtorch.report.strips import choose_strips, is_shown_whole
from ecgtorch.report.tables import tables
from ecgtorch.report.traces import typical_shapes


def render_report(
    recording: Recording, beats: LabelledBeats, summary: dict[str, Any], *, model: str
) -> str:
    """One HTML page that needs no other file, no network and no script.

    `summary` is what `summarize` gives for `beats`, and `model` names what labelled them.
    Only a few minutes of the recording are read, however long it is.
    """
    intervals, measured = Intervals(beats), beats.waves or Waves()
    findings, remarks = headlines(summary)
    main, *others = _leads_used(recording, beats)
    shapes = typical_shapes(main, beats)
    paper = Paper.fitting(main, beats, shapes)
    papers = [paper] + [Paper.fitting(lead, beats, typical_shapes(lead, beats)) for lead in others]
    sections = {
        title: [(strip, draw_strip(papers, intervals, strip)) for strip in strips]
        for title, strips in choose_strips(intervals, summary, findings).items()
    }
    return _template().render(
        recording=recording,
        summary=summary,
        model=model,
        file="/".join(Path(summary["source"]["file"]).parts[-2:]) if summary.get("source") else "",
        tables=tables(summary),
        findings=findings,
        remarks=remarks,
        trend=charts.Trend(intervals, findings) if len(beats) or findings else None,
        poincare=charts.poincare(intervals) if len(beats) > 2 else "",
        shapes=[(shape, paper.shape(shape)) for shape in shapes],
        sections=sections,
        is_whole=is_shown_whole(recording.duration),
        scale=paper.scale.caption,
        waves=measured,
        intervals=waves.intervals(measured),
        median_beats=waves.median_beats(measured),
        course=measured.course and waves.course(measured.course, recording.duration),
    )


def _leads_used(recording: Recording, beats: LabelledBeats) -> list[Recording]:
    """The leads that `beats` names, in its order. Two leads of a file may share a name."""
    unused, used = [recording, *recording.others], []
    for name in beats.leads:
        if name in (names := [lead.lead for lead in unused]):
            used.append(unused.pop(names.index(name)))
    return used or [recording]


@cache
def _template() -> Template:
    folder = Path(__file__).parent
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, optimized=False
    )
    colours = [f".{kind.key} {{ --class: {kind.colour}; }}\n" for kind in EVENT_KINDS.values()]
    environment.globals.update(
        names=wording.NAMES,
        clock=wording.clock,
        counted=wording.counted,
        listed=wording.listed,
        provenance=wording.provenance,
        span=wording.span,
        unsure_below=f"{UNSURE_BELOW:.0%}",
        style=Markup((folder / "style.css").read_text(encoding="utf-8") + "".join(colours)),
    )
    return environment.from_string((folder / "template.html").read_text(encoding="utf-8"))
