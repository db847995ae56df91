"""A training run, from its config to its folder."""

from pathlib import Path
from typing import NamedTuple

import torch

from ecgtorch import model_file
from ecgtorch.data.databases import Database
from ecgtorch.data.examples import Examples
from ecgtorch.data.protocol import Protocol, Split
from ecgtorch.errors import EcgtorchError
from ecgtorch.model import Model, Structure
from ecgtorch.training import ranks
from ecgtorch.training.job import run_folder
from ecgtorch.training.job.config import Config, check_training, open_data, scheme_of, structure_of
from ecgtorch.training.learning.fitting import Fitting
from ecgtorch.training.results.metrics import Metrics
from ecgtorch.training.results.prediction import Outcome, Predictor
from ecgtorch.training.results.reporting import Reporter, title_of


class _Plan(NamedTuple):
    protocol: Protocol
    split: Split
    structure: Structure


def train(config: Config, device: torch.device) -> Metrics:
    """Train, test and report. Under cross-validation each fold is a run in a folder of its own."""
    check_training(config)
    database, protocol, config = ranks.on_first(lambda: open_data(config))
    for note in database.notes:
        ranks.say(note)
    scheme, folder = scheme_of(config, database), Path(config["output_dir"])
    all_folds = protocol.folds is not None and protocol.fold is None
    plans = [_plan(config, database, own, scheme) for own in protocol.runs()]

    if ranks.on_first(lambda: run_folder.claim(folder, config)):
        ranks.say(f"Resuming the interrupted run in {folder}")
    outcomes: list[Outcome] = []
    for plan in plans:
        reporter = Reporter(folder / f"fold-{plan.protocol.fold}" if all_folds else folder)
        own = config | {"protocol": config["protocol"] | {"fold": plan.protocol.fold}}
        if all_folds and ranks.is_first():
            run_folder.write_config(reporter.folder, own)
        model = _fit(own, database, plan, reporter, device)
        predictor = Predictor.of(model, database, plan.protocol, config)
        tested = predictor.outcomes(plan.split.test)
        metrics = reporter.finish(tested, model, database, plan.protocol, own, quiet=all_folds)
        outcomes += tested
    if all_folds:
        metrics = Reporter(folder).finish(outcomes, model, database, protocol, config)
    ranks.say(f"\nWrote {folder}. To look inside: tensorboard --logdir {folder}")
    return metrics


def _plan(config: Config, database: Database, protocol: Protocol, scheme: dict[str, str]) -> _Plan:
    """Everything that can be refused is, before a folder is made."""
    split = ranks.on_first(lambda: protocol.split(database, scheme, config["seed"]))
    counts = _counts(split.train, scheme)
    absent = [name for name in scheme if not counts[name]]
    for name in absent:
        if name not in protocol.optional_classes:
            raise EcgtorchError(
                f"class {name} has no training {'clips' if protocol.clip else 'beats'} in "
                f"{database.name} under protocol {protocol.name}; choose other labels=, "
                f"or leave it out with ~labels.{name}"
            )
    structure = structure_of(config, scheme, absent)
    Model(structure)
    return _Plan(protocol, split, structure)


def _fit(
    config: Config, database: Database, plan: _Plan, reporter: Reporter, device: torch.device
) -> Model:
    protocol, (train, _), structure = plan
    counts = ", ".join(f"{n:,} {name}" for name, n in _counts(train, structure.labels).items())
    fold = f"Fold {protocol.fold} of {protocol.folds}: t" if protocol.fold else "T"
    ranks.say(f"{fold}raining {title_of(structure)} on {counts} from {len(train)} records")
    fitting = Fitting(config, database, protocol, reporter.folder, reporter.logger, device)
    model = fitting.model(structure, train)
    model.provenance = {
        **{key: config[key] for key in ("data", "protocol", "seed")},
        "detector": {"name": config["detector"]["name"]},
        "trained_on": {own.record: database.fingerprint(own.record) for own in train},
    }
    ranks.on_first(lambda: model_file.save(model, reporter.folder / model_file.FILE_NAME))
    return model


def _counts(side: list[Examples], scheme: dict[str, str]) -> dict[str, int]:
    return {name: sum(len(own.of_class(i)) for own in side) for i, name in enumerate(scheme)}
