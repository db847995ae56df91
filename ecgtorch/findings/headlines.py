"""What a reader is told first: what was found, from the most serious, and what was not."""

from typing import Any, NamedTuple

from ecgtorch.core.events import EVENT_KINDS, PAUSE, Event, EventKind
from ecgtorch.findings.waves import unusual
from ecgtorch.findings.wording import INTERVAL_NAMES, clock, counted, percent, span

_FAST_BPM = 100
_SUSTAINED_S = 30
_SHORT_PAUSE_S = 3.0  # under which pauses are the least of the findings
_NEVER_ASSESSED = "ST changes, such as those of a heart attack"


class Finding(NamedTuple):
    """All the events of one kind."""

    kind: EventKind
    heading: str
    detail: str
    events: list[Event]
    """From the longest."""
    extreme: Event | None
    """The fastest, or of a slow kind the slowest."""


class Headlines(NamedTuple):
    findings: list[Finding]
    remarks: list[tuple[str, str]]
    """Odd intervals, and what was dismissed, not found or not assessed, as titles and text."""


def headlines(summary: dict[str, Any]) -> Headlines:
    by_kind: dict[str, list[Event]] = {}
    for fields in summary["events"]:
        by_kind.setdefault(fields["kind"], []).append(Event(**fields))
    findings = [
        _finding(EVENT_KINDS[name], by_kind[name], summary)
        for name in EVENT_KINDS
        if name in by_kind
    ]
    findings.sort(key=lambda f: f.kind.name == PAUSE and f.events[0].duration_s < _SHORT_PAUSE_S)

    dismissed = {episode["rhythm"] for episode in summary["dismissed"]}
    # With no beats, nothing can be said to be absent.
    looked_for = summary["looked_for"] if summary["total_beats"] > 1 else []
    others = [kind for name, kind in EVENT_KINDS.items() if name not in by_kind.keys() | dismissed]
    absent = [
        k.title for k in others if k.name in looked_for and by_kind.keys().isdisjoint(k.hinted_by)
    ]
    unassessed = [kind.title for kind in others if kind.name not in looked_for] + [_NEVER_ASSESSED]
    if summary["total_beats"] < 2 and not findings:
        unassessed = ["anything, as no rhythm could be read"]
    elif seconds := summary["unreadable_s"]:
        share = percent(seconds / summary["duration_s"])
        unassessed.insert(0, f"the {span(seconds)} ({share}) that could not be read")
    remarks = {
        "Intervals, as a rough guide": [
            f"{INTERVAL_NAMES[name]} {ms:.0f} ms is {side} than usual"
            for name, ms in summary["waves"].items()
            if (side := unusual(name, ms))
        ],
        "Dismissed in a review": [_dismissal(rhythm, summary) for rhythm in sorted(dismissed)],
        "Looked for and not found": absent,
        "Not assessed": unassessed,
        "Often missed": [
            kind.often_missed for kind in others if kind.title in absent and kind.often_missed
        ],
    }
    return Headlines(
        findings, [(title, "; ".join(items)) for title, items in remarks.items() if items]
    )


def size_of(event: Event) -> str:
    """Its length, and its rate if it has one."""
    is_run = EVENT_KINDS[event.kind].noun == "run"
    size = counted(event.beats, "beat") if is_run else span(event.duration_s)
    return size if event.rate_bpm is None else f"{size} at {event.rate_bpm:.0f} bpm"


def _finding(kind: EventKind, events: list[Event], summary: dict[str, Any]) -> Finding:
    events = sorted(
        events, key=lambda e: (e.beats * (kind.noun == "run"), e.duration_s), reverse=True
    )
    timed = [event for event in events if event.rate_bpm is not None]
    extreme = (min if kind.is_slow else max)(timed, key=lambda e: e.rate_bpm or 0, default=None)
    fast = [e for e in timed if kind.if_fast and (e.rate_bpm or 0) > _FAST_BPM]

    heading = kind.heading.format(
        pause=summary["pauses"]["threshold_s"], slow=summary["slow_bpm"], fast=summary["fast_bpm"]
    )
    if len(fast) == len(events):
        heading = f"Resembles {kind.if_fast}"
    elif fast:
        verb = "resemble" if fast[1:] else "resembles"
        heading = f"{kind.title.capitalize()}, of which {len(fast):,} {verb} {kind.if_fast}"
    if any(event.duration_s >= _SUSTAINED_S for event in fast):
        heading = heading.replace("non-sustained ", "")
    amount = counted(len(events), kind.noun)
    if len(events) > 1:
        amount += f", {span(sum(event.duration_s for event in events))} in all"
    if rhythm := summary["rhythms"].get(kind.name):
        amount += f" ({percent(rhythm['burden'])} of readable time)"
    return Finding(kind, heading, amount + _the_worst(kind, events, extreme), events, extreme)


def _the_worst(kind: EventKind, events: list[Event], extreme: Event | None) -> str:
    def told(event: Event) -> str:
        return f"{size_of(event)}, from {clock(event.start_s)}."

    longest, word = events[0], "slowest" if kind.is_slow else "fastest"
    if len(events) == 1:
        return f": {told(longest)}"
    if extreme is longest:
        return f". The longest and {word}: {told(longest)}"
    return f". The longest: {told(longest)}" + (f" The {word}: {told(extreme)}" if extreme else "")


def _dismissal(rhythm: str, summary: dict[str, Any]) -> str:
    seconds = [e["end_s"] - e["start_s"] for e in summary["dismissed"] if e["rhythm"] == rhythm]
    return f"the model's {counted(len(seconds), 'episode')} of {rhythm} ({span(sum(seconds))})"
