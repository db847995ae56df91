"""One correction, and what it does to a recording's findings.

It names samples, and never a model's beats, so it applies to those of any model.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from json import dumps
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core import spans
from ecgtorch.core.errors import EcgtorchError, require_choice
from ecgtorch.core.events import RHYTHMS, Episode
from ecgtorch.findings.intervals import LABELS
from ecgtorch.findings.result import LabelledBeats

__all__ = ["SAME_BEAT_S", "Edit", "partners"]

SAME_BEAT_S = 0.15
"""Two marks this near are one beat, as in EC57."""
# A false mark often lies close to a true beat, which must outlive its deletion.
_SAME_FALSE_BEAT_S = 0.08
_SHORTEST_UNREADABLE_S = 2.0  # that is left between added beats
_SHORTEST_REMNANT_S = 10.0  # of a dismissed episode, which another model may draw wider
_OF_BEATS, _OF_STRETCHES = ("label", "delete", "split"), ("unreadable", "dismiss")


@dataclass(frozen=True, eq=False)
class Edit:
    action: str
    samples: NDArray[np.int64]
    """The beats; or the start and stop of a stretch. A split names one beat of its group."""
    label: str = ""
    rhythm: str = ""
    group: bool = False
    """Whether it was a decision on a group, which leaves beats that were set one by one alone."""

    @classmethod
    def of(cls, fields: Any, n_samples: int) -> "Edit":
        """From the fields of `line`, checked."""
        if not isinstance(fields, dict):
            raise EcgtorchError("a correction must be an object with an action")
        action, label, rhythm = (fields.get(key, "") for key in ("action", "label", "rhythm"))
        require_choice("action", action, _OF_BEATS + _OF_STRETCHES)
        require_choice("label", label, LABELS if action == "label" else [""])
        require_choice("rhythm", rhythm, RHYTHMS if action == "dismiss" else [""])
        if action in _OF_BEATS:
            samples = np.unique(_whole(fields.get("samples"), n_samples - 1))
        else:
            samples = _whole([fields.get("start"), fields.get("stop")], n_samples)
            if samples[0] >= samples[1]:
                raise EcgtorchError("a stretch must start before it stops")
        return cls(action, samples, str(label), str(rhythm), fields.get("group") is True)

    @cached_property
    def line(self) -> str:
        """As one line of JSON."""
        fields = {key: value for key in ("action", "label", "rhythm", "group")
                  if (value := getattr(self, key))}  # fmt: skip
        samples = self.samples.tolist()
        if self.action in _OF_BEATS:
            return dumps(fields | {"samples": samples}, separators=(",", ":"))
        return dumps(fields | {"start": samples[0], "stop": samples[1]}, separators=(",", ":"))

    def apply(self, beats: LabelledBeats) -> LabelledBeats:
        if self.action == "split":  # changes only what the page shows
            return beats
        by_user = np.zeros(len(beats), bool) if beats.by_user is None else beats.by_user
        beats = replace(beats, by_user=by_user, corrections=beats.corrections + 1)
        if self.action == "label":
            return _labelled(beats, self.samples, self.label)
        if self.action == "delete":
            found = partners(self.samples, beats.samples, _SAME_FALSE_BEAT_S * beats.fs)
            return _rows(beats, np.delete(np.arange(len(beats)), found[found >= 0]))
        stretch = self.samples[None]
        if self.action == "dismiss":
            shortest = _SHORTEST_REMNANT_S * beats.fs
            return replace(beats, episodes=_cut(beats.episodes, stretch, (self.rhythm,), shortest))
        return replace(
            _rows(beats, np.flatnonzero(~spans.covers(stretch, beats.samples))),
            unreadable=spans.merge(np.concatenate([beats.unreadable, stretch])),
            episodes=_cut(beats.episodes, stretch, RHYTHMS, 0),
        )


def partners(marks: NDArray, among: NDArray, reach: float) -> NDArray[np.intp]:
    """For each mark, the index of the one within `reach` whose nearest it is in turn, or -1."""
    if not len(marks) or not len(among):
        return np.full(len(marks), -1)
    found = np.searchsorted((among[1:] + among[:-1]) / 2, marks)
    mutual = np.searchsorted((marks[1:] + marks[:-1]) / 2, among[found]) == np.arange(len(marks))
    return np.where(mutual & (np.abs(among[found] - marks) <= reach), found, -1)


def _whole(values: Any, last: int) -> NDArray[np.int64]:
    try:
        samples = np.atleast_1d(values)
    except ValueError:
        samples = np.empty((0, 0))
    if samples.ndim != 1 or not len(samples) or samples.dtype.kind not in "iu":
        raise EcgtorchError("a correction needs whole sample numbers, one or more")
    if samples.min() < 0 or samples.max() > last:
        raise EcgtorchError(f"a correction's samples must lie from 0 to {last}")
    return samples.astype(np.int64)


def _labelled(beats: LabelledBeats, samples: NDArray, label: str) -> LabelledBeats:
    """Where there is no beat to take the label, there is one from now on."""
    found = partners(samples, beats.samples, SAME_BEAT_S * beats.fs)
    added = samples[found < 0]
    chosen = np.r_[np.zeros(len(beats), bool), np.ones(len(added), bool)]
    chosen[found[found >= 0]] = True

    def column(old: Any, new: object) -> NDArray:
        return np.append(old, np.full(len(added), new, old.dtype))

    shortest = round(_SHORTEST_UNREADABLE_S * beats.fs)
    beats = replace(
        beats,
        samples=np.append(beats.samples, added),
        labels=np.where(chosen, label, column(beats.labels, label)),
        confidence=np.where(chosen, np.float32(1), column(beats.confidence, 1)),
        by_user=chosen | column(beats.by_user, True),
        model_labels=None if beats.model_labels is None else column(beats.model_labels, ""),
        unreadable=spans.without(beats.unreadable, added, shortest),
    )
    return _rows(beats, np.argsort(beats.samples, kind="stable")) if len(added) else beats


def _rows(beats: LabelledBeats, rows: NDArray) -> LabelledBeats:
    names = "samples", "labels", "confidence", "by_user", "model_labels"
    columns = {name: own[rows] for name in names if (own := getattr(beats, name)) is not None}
    return replace(beats, **columns)


def _cut(
    episodes: tuple[Episode, ...], stretch: NDArray, rhythms: tuple[str, ...], shortest: float
) -> tuple[Episode, ...]:
    """Less the `stretch`. Of an episode that it touches, only pieces of `shortest` stay."""
    kept = []
    for episode in episodes:
        touches = episode.start < stretch[0, 1] and stretch[0, 0] < episode.stop
        if touches and episode.rhythm in rhythms:
            pieces = spans.outside(np.array([[episode.start, episode.stop]]), stretch).tolist()
            kept += [replace(episode, start=a, stop=b) for a, b in pieces if b - a >= shortest]
        else:
            kept.append(episode)
    return tuple(kept)
