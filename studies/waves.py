"""The delineator against experts' marks: by folds, on DS2, and under what users cannot control."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

import numpy as np

import ecgtorch
from ecgtorch.data.databases.waves import LUDB, QTDB, WaveDatabase, database_of, is_sudden_death
from ecgtorch.models import model_file
from ecgtorch.models.waves.network import Delineator
from ecgtorch.models.waves.table import joined, wave_chunks
from ecgtorch.scoring.waves import Errors, boundary_errors, pooled
from ecgtorch.training.waves.scores import ScoredWaves, metrics_of, score
from ecgtorch.training.waves.tables import P_WAVE_TITLES, TITLES, milliseconds
from studies import robustness, wave_checks, wave_peer
from studies.robustness import Case
from studies.runs import Metrics, folder_of, markdown

DATABASE = WaveDatabase()

_FOLDS = 3
# Two thirds of the records get two thirds of the steps, so each is seen as often as in the recipe.
_FOLD_RECIPE = f"experiment=waves protocol.folds={_FOLDS} trainer.max_epochs=14"
_HEADINGS = [title for group in TITLES.values() for title in group.values()]
_GROUPS: dict[str, Callable[[str], bool]] = {
    "LUDB, lead II": lambda record: database_of(record) == LUDB,
    "QTDB": lambda record: database_of(record) == QTDB,
    "QTDB, sudden death": is_sudden_death,
    "QTDB, the others": lambda record: database_of(record) == QTDB and not is_sudden_death(record),
}
_CONDITIONS: dict[str, Callable[[Case], Case]] = {
    "As recorded, 500 Hz": lambda case: case,
    "Inverted, and in volts": partial(robustness.scaled, -1e-3),
    **{f"{rate:,} Hz": partial(robustness.resampled, rate) for rate in (100, 130, 360, 1000)},
    "50 Hz hum, as high as the QRS": partial(robustness.with_tone, 50, 1),
    "0.3 Hz wander, as high as the QRS": partial(robustness.with_tone, 0.3, 1),
    **{
        f"{name}, 12 dB": partial(robustness.with_noise, record, 12)
        for record, name in robustness.NOISES.items()
    },
}


def _held_out() -> Iterator[tuple[Delineator, list[str]]]:
    """Each fold's delineator, and the training records that it did not train on."""
    for fold in range(1, _FOLDS + 1):
        folder = folder_of(f"{_FOLD_RECIPE} protocol.fold={fold}")
        delineator = model_file.load_delineator(folder)
        trained_on = delineator.provenance["trained_on"]
        yield delineator, [r for r in DATABASE.spelled_out(["train"]) if r not in trained_on]


@cache
def _cross_validated() -> list[ScoredWaves]:
    return [each for model, records in _held_out() for each in score(model, DATABASE, records)]


def _cells(errors: Sequence[Errors], cell: Callable[[Metrics], str]) -> list[str]:
    figures = pooled(errors)
    return [cell(row) for group in TITLES for row in figures[group].values()]


def _absolute(row: Metrics) -> str:
    return milliseconds(row["mean_absolute_ms"])


def _found(row: Metrics) -> str:
    return f"{100 * row['found']:.1f}"


def _signed(row: Metrics) -> str:
    return f"{row['mean_ms']:+.1f} ± {row['deviation_ms']:.1f}"


def _by_group(errors: dict[str, Errors], cell: Callable[[Metrics], str]) -> str:
    rows = []
    for title, belongs in _GROUPS.items():
        members = [errors[record] for record in errors if belongs(record)]
        rows.append([title, len(members), *_cells(members, cell)])
    return markdown(["", "Records", *_HEADINGS], rows)


def folds(cell: Callable[[Metrics], str]) -> str:
    return _by_group({each.record: each.errors for each in _cross_validated() if each.errors}, cell)


def peer() -> str:
    errors = {}
    for record in DATABASE.spelled_out([f"{LUDB}/train", f"{QTDB}/train"]):
        recording, marks = DATABASE.to_score(record)
        errors[record] = boundary_errors(wave_peer.table(recording, marks.beats), marks.boundaries)
    return _by_group(errors, _absolute)


def p_waves() -> str:
    tested = score(model_file.load_delineator(), DATABASE, DATABASE.spelled_out(["pwave/test"]))
    named = {
        "DS1, by folds": [each for each in _cross_validated() if each.p_waves],
        "DS2": tested,
        **{f"of which {each.record.removeprefix('pwave/')}": [each] for each in tested},
    }
    rows = [
        [name, *(f"{metrics_of(scored)['p_waves'][key]:,}" for key in P_WAVE_TITLES)]
        for name, scored in named.items()
    ]
    return markdown(["", *P_WAVE_TITLES.values()], rows)


def conditions() -> str:
    errors: dict[str, list[Errors]] = {name: [] for name in _CONDITIONS}
    for delineator, records in _held_out():
        for record in records:
            if database_of(record) != LUDB:
                continue
            lead, marks = DATABASE.to_score(record)
            case = Case(lead.signal, lead.fs, np.round(marks.beats * lead.fs).astype(np.int64), 0)
            for name, change in _CONDITIONS.items():
                changed = change(case)
                recording = ecgtorch.Recording.from_array(changed.signal, changed.fs)
                chunks = wave_chunks(recording, ecgtorch.annotate(recording), model=delineator)
                errors[name].append(boundary_errors(joined(chunks), marks.boundaries))

    def given(records: list[Errors]) -> str:
        intervals = pooled(records)["intervals"]
        return " / ".join(f"{100 * intervals[name]['found']:.0f}" for name in ("pr", "qt"))

    rows = [[name, *_cells(each, _absolute), given(each)] for name, each in errors.items()]
    return markdown(["Condition", *_HEADINGS, "PR / QT given, %"], rows)


TABLES: dict[str, Callable[[], str]] = {
    "waves-errors": partial(folds, _absolute),
    "waves-found": partial(folds, _found),
    "waves-bias": partial(folds, _signed),
    "waves-peer": peer,
    "waves-p": p_waves,
    "waves-lone": wave_checks.lone_p_waves,
    "waves-twelve-lead": wave_checks.twelve_leads,
    "waves-handheld": wave_checks.handheld,
    "waves-agreement": wave_checks.agreement,
    "waves-conditions": conditions,
}
