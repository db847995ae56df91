"""Which channel to read: the one asked for, or else the ECG."""

from collections.abc import Sequence

import numpy as np

from ecgtorch.errors import EcgtorchError
from ecgtorch.io import names
from ecgtorch.io.channel import Channel
from ecgtorch.io.likeness import ECG_LIKE, is_flat, likeness

Lead = str | int | None


def choose(channels: Sequence[Channel], lead: Lead) -> tuple[int, list[str]]:
    """The index of the channel to read, and notes on how it was chosen."""
    if lead is not None:
        return _find(channels, lead), []
    named = [i for i, c in enumerate(channels) if names.is_ecg(c.name, c.unit)]
    unknown = [i for i, c in enumerate(channels) if not names.is_other_signal(c.name, c.unit)]
    if named:
        named.sort(key=lambda i: not names.is_lead_two(channels[i].name))
        index, reason = next((i for i in named if not is_flat(channels[i])), named[0]), "name"
    elif unknown:
        index, reason = _most_like_an_ecg(channels, unknown), "shape"
    else:
        raise EcgtorchError(
            f"holds no ECG waveform, only {_listing(channels)}; --lead reads one regardless"
        )
    if len(channels) == 1:
        return index, []
    return index, [f"chose {channels[index].name} by its {reason}, from {_listing(channels)}"]


def _find(channels: Sequence[Channel], lead: str | int) -> int:
    if isinstance(lead, str):
        for spelling in (str, names.plain, lambda text: names.words(text).replace(" ", "")):
            for index, channel in enumerate(channels):
                spellings = (channel.name, f"{channel.name} [{channel.unit}]")
                if spelling(lead) in map(spelling, spellings) and not lead.startswith("-"):
                    return index
        if lead.strip().isdecimal():
            lead = int(lead)
    is_index = isinstance(lead, int | np.integer) and not isinstance(lead, bool)
    if is_index and 0 <= int(lead) < len(channels):
        return int(lead)
    raise EcgtorchError(f"has no lead {lead!r}; its channels are {_listing(channels)}")


def _most_like_an_ecg(channels: Sequence[Channel], candidates: list[int]) -> int:
    live = [i for i in candidates if not is_flat(channels[i])] or candidates[:1]
    if len(live) == 1:
        return live[0]
    scores = [likeness(channels[i]) for i in live]
    if max(scores) < ECG_LIKE:
        raise EcgtorchError(
            f"is ambiguous: no channel is named or shaped like an ECG; "
            f"choose one with --lead from {_listing(channels)}"
        )
    # Several leads of one heart score alike; then the file's order decides.
    return next(i for i, score in zip(live, scores, strict=True) if score >= 0.8 * max(scores))


def _listing(channels: Sequence[Channel], most: int = 24) -> str:
    shown = ", ".join(f"{index}: {channel.name}" for index, channel in enumerate(channels[:most]))
    return shown if len(channels) <= most else f"{shown} and {len(channels) - most} more"
