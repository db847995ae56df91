"""A delineator's training run, from its config to its folder."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import torch

from ecgtorch.core.errors import EcgtorchError, require_choice, require_count
from ecgtorch.core.registry import from_options
from ecgtorch.data.augmentation.noise import Noise
from ecgtorch.data.databases.waves import (
    LUDB,
    PWAVE,
    QTDB,
    WaveDatabase,
    database_of,
    is_sudden_death,
)
from ecgtorch.data.protocol import Protocol, refuse_overlap
from ecgtorch.data.waves.edits import FS
from ecgtorch.data.waves.strips import MarkedLead, StripAugmentation, StripMaker
from ecgtorch.models import model_file
from ecgtorch.models.waves.network import Delineator, Marking
from ecgtorch.training import ranks
from ecgtorch.training.job import run_folder
from ecgtorch.training.job.config import check_learning, schedule_of, selection_of
from ecgtorch.training.learning.learner import learn
from ecgtorch.training.learning.trainer_options import settle_precision
from ecgtorch.training.types import Config, Metrics
from ecgtorch.training.waves.options import Method, open_wave_data
from ecgtorch.training.waves.reporting import WaveReporter
from ecgtorch.training.waves.scores import ScoredWaves, score
from ecgtorch.training.waves.task import DelineatorTask

_DATABASE_SHARES = {LUDB: 0.65, QTDB: 0.27, PWAVE: 0.08}
# Lead II is the one that is most often recorded alone.
_LEAD_WEIGHTS = {Marking.LEAD_II: 5.0, Marking.OTHER_LEAD: 1.0, Marking.ALL_LEADS: 0.6}
# These hearts are far from usual, and would otherwise make up most of QTDB's training side.
_SUDDEN_DEATH_WEIGHT = 0.4
_VALIDATION_BATCHES, _VALIDATION_BATCH_SIZE = 16, 32


def train_delineator(config: Config, device: torch.device) -> Metrics:
    """Train, test and report. Under cross-validation each fold is a run in a folder of its own."""
    config = config | {"trainer": settle_precision(config["trainer"], device.type)}
    _check(config)
    database, protocol = open_wave_data(config)
    runs, folder = protocol.runs(database), Path(config["output_dir"])
    for run in runs:
        ranks.on_first(partial(_check_records, database, run))
    noise = ranks.on_first(lambda: Noise(FS, _augmentation(config).recorded_noise))
    if ranks.on_first(lambda: run_folder.claim(folder, config)):
        ranks.say(f"Resuming the interrupted run in {folder}")

    all_folds = protocol.folds is not None and protocol.fold is None
    scored: list[ScoredWaves] = []
    delineators = []
    for run in runs:
        reporter = WaveReporter(folder / f"fold-{run.fold}" if all_folds else folder)
        run_config = config | {"protocol": config["protocol"] | {"fold": run.fold}}
        if all_folds and ranks.is_first():
            run_folder.write_config(reporter.folder, run_config)
        delineators.append(_fit(run_config, database, run, noise, reporter))
        tested = score(delineators[-1].to(device), database, run.test_records or [])
        metrics = reporter.finish(tested, delineators[-1:], run_config, quiet=all_folds)
        scored += tested
    if all_folds:
        metrics = WaveReporter(folder).finish(scored, delineators, config)
    ranks.say(f"\nWrote {folder}. To look inside: tensorboard --logdir {folder}")
    return metrics


def _check(config: Config) -> None:
    """Refuse now what would otherwise fail once training is under way."""
    require_choice("monitor", config["monitor"] or "val/loss", ["val/loss"])
    check_learning(config)
    method = from_options(Method, "delineator", config["method"])
    require_count(strips_per_epoch=method.strips_per_epoch)
    Delineator(method.widths)
    _augmentation(config)


def _augmentation(config: Config) -> StripAugmentation:
    return from_options(StripAugmentation, "augmentation", config["augmentation"] or {})


def _check_records(database: WaveDatabase, run: Protocol) -> None:
    train, test = run.train_records or [], run.test_records or []
    if not (train and test):
        raise EcgtorchError(f"protocol waves finds nothing to {'test' if train else 'train'} on")
    database.fetch(train + run.validation_records + test)
    refuse_overlap(
        "protocol waves splits by patient", database, train + run.validation_records, test
    )


def _fit(
    config: Config, database: WaveDatabase, run: Protocol, noise: Noise, reporter: WaveReporter
) -> Delineator:
    train, held = run.train_records or [], run.validation_records
    counts = ", ".join(f"{n} of {name}" for name, n in Counter(map(database_of, train)).items())
    fold = f"Fold {run.fold} of {run.folds}: t" if run.fold else "T"
    ranks.say(f"{fold}raining the delineator on {len(train)} records: {counts}")
    held_out = []
    if held:
        ranks.say(f"Holding out {len(held)} of {len(held + train)} records to validate on")
        plain, rng = _maker(database, held, noise, StripAugmentation()), np.random.default_rng(0)
        held_out = [plain.batch(_VALIDATION_BATCH_SIZE, rng) for _ in range(_VALIDATION_BATCHES)]
    method, schedule = Method(**config["method"]), schedule_of(config)
    torch.manual_seed(config["seed"])
    delineator = Delineator(method.widths)
    maker = _maker(database, train, noise, _augmentation(config))
    task = DelineatorTask(delineator, maker, schedule.batch_size, method.strips_per_epoch, held_out)
    checkpoint = reporter.folder / "checkpoints" / "train.ckpt"
    options = config["trainer"]
    kept = learn(
        task, schedule, config["seed"], checkpoint, reporter.logger, options, selection_of(config)
    )
    delineator.provenance = {
        **{key: config[key] for key in ("data", "protocol", "seed")},
        # Validation may choose the epoch, so its records count as trained on.
        "trained_on": {record: database.fingerprint(record) for record in train + held},
        "validation": kept and {"records": held, **kept},
    }
    ranks.on_first(lambda: model_file.save(delineator, reporter.folder / model_file.FILE_NAME))
    reporter.show_training_strips(delineator, maker, config)
    return delineator


def _maker(
    database: WaveDatabase, records: Sequence[str], noise: Noise, augmentation: StripAugmentation
) -> StripMaker:
    """Each database has its share of the strips, which its records and their leads divide."""
    totals = dict.fromkeys(_DATABASE_SHARES, 0.0)
    for record in records:
        totals[database_of(record)] += _record_weight(record)
    marked, weights = [], []
    for record in records:
        leads = [MarkedLead(*pair) for pair in database.to_learn(record) if len(pair[1].beats)]
        if not leads:
            raise EcgtorchError(f"{record}: has no marked beat")
        name, of_leads = database_of(record), [_LEAD_WEIGHTS[lead.marking] for lead in leads]
        share = _DATABASE_SHARES[name] * _record_weight(record) / totals[name]
        weights += [share * weight / sum(of_leads) for weight in of_leads]
        marked.append(leads)
    return StripMaker(marked, weights, noise, augmentation)


def _record_weight(record: str) -> float:
    return _SUDDEN_DEATH_WEIGHT if is_sudden_death(record) else 1.0
