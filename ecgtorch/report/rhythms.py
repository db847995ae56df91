"""What the report shows of rhythm episodes: a tile for each rhythm, and the strips of onsets."""

from typing import Any, NamedTuple

from ecgtorch.core.events import EVENT_KINDS, Episode
from ecgtorch.core.spans import overlap
from ecgtorch.findings.beats import LabelledBeats
from ecgtorch.findings.wording import counted, percent, span

# An episode that starts this soon after the signal does may have begun earlier, unseen.
_UNSEEN_WITHIN_S = 1.0


class Tile(NamedTuple):
    rhythm: str
    meaning: str
    value: str
    unit: str = ""
    detail: str = ""
    style: str = ""


def tiles(summary: dict[str, Any]) -> list[Tile]:
    """One for each rhythm that the model looked for."""
    return [_tile(rhythm, found) for rhythm, found in summary["rhythms"].items()]


def describe_onset(beats: LabelledBeats, episode: Episode) -> str:
    before = episode.start - _UNSEEN_WITHIN_S * beats.fs
    is_unseen = before < 0 or overlap(beats.unreadable, before, episode.start) > 0
    length = span((episode.stop - episode.start) / beats.fs)
    opening = "is already under way, and goes on for" if is_unseen else "begins, and lasts"
    ending = ", to the end of the recording" if episode.stop >= beats.n_samples else ""
    return f"{episode.rhythm} {opening} {length}{ending} ({episode.confidence:.0%} confidence)"


def _tile(rhythm: str, found: dict[str, Any]) -> Tile:
    meaning = f"resembles {EVENT_KINDS[rhythm].title}"
    if found["burden"] is None:
        return Tile(rhythm, meaning, "Not assessed", detail="no signal was readable")
    if not found["count"]:
        return Tile(rhythm, meaning, "None marked", detail="in the readable time")
    detail = f"{span(found['duration_s'])} in {counted(found['count'], 'episode')}"
    if found["count"] > 1:
        detail += f", the longest {span(found['longest_s'])}"
    share = percent(found["burden"])
    return Tile(rhythm, meaning, share, "of readable time", detail, EVENT_KINDS[rhythm].key)
