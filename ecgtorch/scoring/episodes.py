"""Rhythm episodes against a reference's rhythm notes, counted by time.

A rhythm note is a `+` mark, and holds until the next one. In every function, `fs` and `length` are
the record's rate and its number of samples; annotations that state another rate are converted.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core.events import EVENT_KINDS, RHYTHMS, Episode, spans_of
from ecgtorch.core.spans import merge, overlap
from ecgtorch.io.annotations import Annotations

Counts = TypeVar("Counts", bound=Iterable[float])


class ReferenceSpans(NamedTuple):
    """For one rhythm: sorted, disjoint `(spans, 2)` start and stop samples."""

    present: NDArray[np.int64]
    not_scored: NDArray[np.int64]


class Tally(NamedTuple):
    """The scored seconds of one rhythm."""

    hit_s: float = 0.0
    reference_s: float = 0.0
    reported_s: float = 0.0

    @property
    def figures(self) -> dict[str, float | None]:
        """`sensitivity`, `ppv` and `f1` as fractions. 0/0 is None."""
        wholes = {
            "sensitivity": self.reference_s,
            "ppv": self.reported_s,
            "f1": (self.reference_s + self.reported_s) / 2,
        }
        return {name: self.hit_s / whole if whole else None for name, whole in wholes.items()}

    def to_dict(self) -> dict[str, float | None]:
        return {**self._asdict(), **self.figures}


def has_rhythm_notes(annotations: Annotations) -> bool:
    """Without any, the annotator says nothing of rhythm, which is not to say that it is normal."""
    return bool(_rhythm_notes(annotations))


def reference_spans(reference: Annotations, fs: float, length: int) -> dict[str, ReferenceSpans]:
    """Where each rhythm is, and where it is not scored. Ask `has_rhythm_notes` first."""

    def under(names: Sequence[str]) -> NDArray[np.int64]:
        return spans_under(reference, names, fs, length)

    kinds = (EVENT_KINDS[name] for name in RHYTHMS)
    return {k.name: ReferenceSpans(under(k.wfdb_notes), under(k.unscored_notes)) for k in kinds}


def spans_under(
    reference: Annotations, names: Sequence[str], fs: float, length: int
) -> NDArray[np.int64]:
    """Where one of the rhythm notes in `names` holds."""
    notes = _rhythm_notes(reference)
    starts = np.array([sample for sample, _ in notes]) * (fs / (reference.fs or fs))
    edges = np.append(np.floor(starts + 0.5).clip(0, length), length).astype(np.int64)
    held = np.stack([edges[:-1], edges[1:]], axis=1)
    is_named = np.array([note in names for _, note in notes], bool)
    return merge(held[is_named & (held[:, 0] < held[:, 1])])


def noted_episodes(annotations: Annotations, fs: float, length: int) -> tuple[Episode, ...]:
    """The episodes that rhythm notes state, in time order."""
    episodes = [
        Episode(rhythm, start, stop, 1.0)
        for rhythm, spans in reference_spans(annotations, fs, length).items()
        for start, stop in spans.present.tolist()
    ]
    return tuple(sorted(episodes, key=lambda episode: episode.start))


def count(
    reference: Annotations, episodes: Sequence[Episode], fs: float, length: int
) -> dict[str, Tally]:
    """Each rhythm's seconds in one record. Empty if the reference has no rhythm notes."""
    if not has_rhythm_notes(reference):
        return {}
    tallies = {}
    for rhythm, (present, not_scored) in reference_spans(reference, fs, length).items():
        reported = merge(spans_of(episodes, rhythm).clip(0, length))
        hit, excused = (overlap(spans, *reported.T).sum() for spans in (present, not_scored))
        samples = hit, np.diff(present).sum(), np.diff(reported).sum() - excused
        tallies[rhythm] = Tally(*(float(number / fs) for number in samples))
    return tallies


def pool(records: Iterable[Mapping[str, Counts]]) -> dict[str, Counts]:
    """The tallies of all the records together, for each kind that any of them scores."""
    by_kind: dict[str, list[Counts]] = {}
    for record in records:
        for kind, tally in record.items():
            by_kind.setdefault(kind, []).append(tally)
    return {
        kind: type(tallies[0])(*map(sum, zip(*tallies, strict=True)))
        for kind, tallies in by_kind.items()
    }


def pooled_dict(by_record: Mapping[str, Mapping[str, Any]]) -> dict[str, Any] | None:
    """For JSON: the tallies of each record that has any, and their sums as `gross`."""
    records = {record: tallies for record, tallies in by_record.items() if tallies}

    def described(tallies: Mapping[str, Any]) -> dict[str, Any]:
        return {kind: tally.to_dict() for kind, tally in tallies.items()}

    each = {record: described(tallies) for record, tallies in records.items()}
    return {"gross": described(pool(records.values())), "records": each} if records else None


def _rhythm_notes(annotations: Annotations) -> list[tuple[int, str]]:
    notes = [
        (int(annotations.samples[index]), annotations.notes[index].strip("\0 \t\r\n"))
        for index in np.flatnonzero(annotations.symbols == "+").tolist()
    ]
    return sorted((note for note in notes if note[1].startswith("(")), key=lambda note: note[0])
