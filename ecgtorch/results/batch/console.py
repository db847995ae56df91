"""What `ecgtorch annotate` says about one recording."""

from typing import Any

from ecgtorch.core.events import EVENT_KINDS
from ecgtorch.findings.wording import INTERVAL_NAMES, counted, listed, percent, provenance, span
from ecgtorch.io import Recording


def describe(file: object, recording: Recording, summary: dict[str, Any]) -> list[str]:
    counts = ", ".join(f"{count:,} {label}" for label, count in summary["beats"].items() if count)
    others = summary["leads"][1:]
    together = f", together with {listed(others)}" if others else ""
    lines = [
        f"{file}: lead {summary['lead']}, {recording.fs:.6g} Hz, {_duration(recording)}{together}"
    ]
    lines += [*recording.notes, *summary["notes"], *_rhythm_lines(summary["rhythms"])]
    lines += [f"{summary['total_beats']:,} beats" + (f": {counts}" if counts else "")]
    measured = [f"{INTERVAL_NAMES[name]} {ms:.0f}" for name, ms in summary["waves"].items() if ms]
    if measured:
        lines.append(f"usual intervals in ms: {', '.join(measured)}")
    if summary["unreadable_s"]:
        lines.append(f"{summary['unreadable_s']:.1f} s were unreadable")
    if summary["review"]["corrections"]:
        lines.append(f"its review was kept. {provenance(summary)}")
    return lines


def _rhythm_lines(rhythms: dict[str, Any]) -> list[str]:
    lines = [
        f"{rhythm}: {counted(found['count'], 'episode')}, {span(found['duration_s'])}, "
        f"{percent(found['burden'])} of readable time (looks like {EVENT_KINDS[rhythm].title})"
        for rhythm, found in rhythms.items()
        if found["count"]
    ]
    were_looked_for = any(found["burden"] is not None for found in rhythms.values())
    return ["no rhythm episodes were marked"] if were_looked_for and not lines else lines


def _duration(recording: Recording) -> str:
    seconds = recording.duration
    if seconds < 120:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
