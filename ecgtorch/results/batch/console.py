"""What `ecgtorch annotate` says about one recording."""

from typing import Any

from ecgtorch.findings.headlines import headlines
from ecgtorch.findings.wording import INTERVAL_NAMES, listed, provenance
from ecgtorch.io import Recording


def describe(file: object, recording: Recording, summary: dict[str, Any]) -> list[str]:
    counts = ", ".join(f"{count:,} {label}" for label, count in summary["beats"].items() if count)
    others = summary["leads"][1:]
    together = f", together with {listed(others)}" if others else ""
    lines = [
        f"{file}: lead {summary['lead']}, {recording.fs:.6g} Hz, {_duration(recording)}{together}"
    ]
    findings, remarks = headlines(summary)
    lines += [*summary["notes"], *(f"{found.heading}. {found.detail}" for found in findings)]
    lines += [f"{title}: {words}." for title, words in remarks]
    lines += [f"{summary['total_beats']:,} beats" + (f": {counts}" if counts else "")]
    measured = [f"{INTERVAL_NAMES[name]} {ms:.0f}" for name, ms in summary["waves"].items() if ms]
    if measured:
        lines.append(f"usual intervals in ms: {', '.join(measured)}")
    if summary["review"]["corrections"]:
        lines.append(f"its review was kept. {provenance(summary)}")
    return [*lines, *recording.notes]


def _duration(recording: Recording) -> str:
    seconds = recording.duration
    if seconds < 120:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
