"""A delineator's figures on marked records, by the path that a user's recording takes."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtorch.data.databases.waves import WaveDatabase, database_of
from ecgtorch.data.waves.marks import WaveMarks
from ecgtorch.io import Recording
from ecgtorch.models.labelling import annotate
from ecgtorch.models.waves.network import Delineator
from ecgtorch.models.waves.table import Columns, joined, wave_chunks
from ecgtorch.scoring.waves import Errors, PWaveCounts, boundary_errors, p_wave_counts, pooled
from ecgtorch.training import ranks
from ecgtorch.training.types import Metrics

EXAMPLE_SECONDS = 4.0


class Example(NamedTuple):
    """A few seconds of the main lead, with what was marked and found in them."""

    times: NDArray[np.float64]
    signal: NDArray[np.float32]
    marks: WaveMarks
    found: Columns


class ScoredWaves(NamedTuple):
    """A record has `errors` if its boundaries are marked, and `p_waves` if its P peaks are."""

    record: str
    trained_on: bool
    errors: Errors | None
    p_waves: PWaveCounts | None
    example: Example


def score(delineator: Delineator, database: WaveDatabase, records: list[str]) -> list[ScoredWaves]:
    """The shipped beat model finds the beats, so a beat that it misses counts as not found."""
    trained_on = {database.patient(r) for r in delineator.provenance.get("trained_on", {})}

    def score_record(record: str) -> ScoredWaves:
        recording, marks = database.to_score(record)
        beats = annotate(recording, device=delineator.device)
        table = joined(wave_chunks(recording, beats, model=delineator))
        errors = p_waves = None
        if len(marks.p_peaks):
            p_waves = p_wave_counts(table, marks.p_peaks, marks.beats, recording.duration)
        else:
            errors = boundary_errors(table, marks.boundaries)
        example = _example(recording, marks, table)
        return ScoredWaves(record, database.patient(record) in trained_on, errors, p_waves, example)

    return ranks.share_out(score_record, records, "Testing")


def metrics_of(scored: Sequence[ScoredWaves]) -> Metrics:
    """The figures of `metrics.json`."""
    errors: dict[str, list[Errors]] = {}
    for result in scored:
        if result.errors:
            errors.setdefault(database_of(result.record), []).append(result.errors)
    databases = {name: pooled(records) for name, records in errors.items()}
    means = [
        row["mean_absolute_ms"]
        for figures in databases.values()
        for row in figures["boundaries"].values()
        if row["mean_absolute_ms"] is not None
    ]
    counts = [result.p_waves for result in scored if result.p_waves]
    totals = PWaveCounts._make(map(sum, zip(*counts, strict=True))) if counts else None
    seen = [result.record for result in scored if result.trained_on]
    note = f"{len(seen)} of the {len(scored)} records were trained on, so expect less on new ones."
    return {
        "mean_error_ms": fmean(means) if means else None,
        "databases": databases,
        "p_waves": totals and totals._asdict() | {"error_rate": totals.error_rate},
        "records": {result.record: _of_record(result) for result in scored},
        "test_records_trained_on": seen,
        "notes": [note] if seen else [],
    }


def _of_record(result: ScoredWaves) -> Metrics:
    if result.errors:
        return pooled([result.errors])
    assert result.p_waves is not None
    return result.p_waves._asdict()


def _example(recording: Recording, marks: WaveMarks, table: Columns) -> Example:
    start = max(marks.beats[0] - 0.3, 0) if len(marks.beats) else 0
    first = round(start * recording.fs)
    signal = np.array(recording.samples(first, first + round(EXAMPLE_SECONDS * recording.fs)))
    near = np.abs(np.fmin(table["p_on_s"], table["qrs_on_s"]) - start) < 2 * EXAMPLE_SECONDS
    times = (first + np.arange(len(signal))) / recording.fs
    return Example(times, signal, marks, {name: column[near] for name, column in table.items()})
