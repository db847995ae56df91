"""Runs of beats, counted one by one; and block and pacing, by time. Over whole records."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core.events import AF, EVENT_KINDS, NOTED_KINDS, S_RUN, V_RUN, VT_VF
from ecgtorch.core.labels import AAMI
from ecgtorch.core.spans import Spans, covers, merge, overlap, runs
from ecgtorch.io.annotations import Annotations
from ecgtorch.scoring.ec57 import percent
from ecgtorch.scoring.episodes import has_rhythm_notes, spans_under

LONG_S_RUNS = "long S runs"
UNITS = {V_RUN: "runs", S_RUN: "runs", LONG_S_RUNS: "beats"} | dict.fromkeys(NOTED_KINDS, "s")

_SYMBOLS = {V_RUN: AAMI["V"], S_RUN: AAMI["S"]}
_EPISODES = {V_RUN: VT_VF, S_RUN: AF}  # either side may have one in place of a run
_SHORTEST_RUN, _LONG_RUN = 3, 6
_REACH_S = 0.15


class EventTally(NamedTuple):
    """`found` of the `reference`'s, and `right` of the `reported`, in a kind's `UNITS`."""

    found: float = 0
    reference: float = 0
    right: float = 0
    reported: float = 0

    def to_dict(self) -> dict[str, float | None]:
        sensitivity = self.found / self.reference if self.reference else None
        ppv = self.right / self.reported if self.reported else None
        return self._asdict() | {"sensitivity": sensitivity, "ppv": ppv}


def count_events(
    reference: Annotations, test: Annotations, fs: float, length: int
) -> dict[str, EventTally]:
    """Runs where the reference has beats; block and pacing where both have rhythm notes."""

    def noted(marks: Annotations, kind: str) -> Spans:
        return spans_under(marks, EVENT_KINDS[kind].wfdb_notes, fs, length)

    tallies = {}
    for kind in _SYMBOLS if len(reference.beats()) else ():
        true, reported = (_runs(marks, kind, fs) for marks in (reference, test))
        where_true, where_reported = (
            merge(np.concatenate([_spans(found, fs), noted(marks, _EPISODES[kind])]))
            for found, marks in ((true, reference), (reported, test))
        )
        hits = sum(bool(covers(where_reported, beats).any()) for beats in true)
        right = sum(bool(covers(where_true, beats).any()) for beats in reported)
        tallies[kind] = EventTally(hits, len(true), right, len(reported))
        if kind == S_RUN:
            long = np.concatenate([[], *(beats for beats in true if len(beats) >= _LONG_RUN)])
            tallies[LONG_S_RUNS] = EventTally(int(covers(where_reported, long).sum()), len(long))
    for kind in NOTED_KINDS if has_rhythm_notes(reference) and has_rhythm_notes(test) else ():
        present, shown = noted(reference, kind), noted(test, kind)
        both = float(overlap(present, *shown.T).sum() / fs)
        tallies[kind] = EventTally(
            both, float(np.diff(present).sum() / fs), both, float(np.diff(shown).sum() / fs)
        )
    return tallies


def _runs(marks: Annotations, kind: str, fs: float) -> list[NDArray]:
    """The positions of each run's beats."""
    beats = marks.beats()
    positions = beats.samples * (fs / (beats.fs or fs))
    found = runs(np.isin(beats.symbols, list(_SYMBOLS[kind])))
    return [positions[first:stop] for first, stop in found if stop - first >= _SHORTEST_RUN]


def _spans(found: list[NDArray], fs: float) -> Spans:
    ends = np.reshape([(beats.min(), beats.max()) for beats in found], (-1, 2))
    return np.rint(ends + np.array([-1, 1]) * _REACH_S * fs).astype(np.int64)


def table_rows(pooled: Mapping[str, Any] | None) -> list[list[str]]:
    """Headings, and a row for each kind that either side has, from `pooled_dict`."""
    rows = [["Events", "Reference", "Reported", "Se", "+P"]]
    for kind, tally in pooled["gross"].items() if pooled else ():
        if tally["reference"] or tally["reported"]:
            reported = "-" if kind == LONG_S_RUNS else f"{tally['reported']:,.0f}"
            shares = [percent(tally[key]) for key in ("sensitivity", "ppv")]
            rows.append(
                [f"{kind}, in {UNITS[kind]}", f"{tally['reference']:,.0f}", reported, *shares]
            )
    return rows if rows[1:] else []
