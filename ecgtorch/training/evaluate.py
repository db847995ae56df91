"""Trained models on a database, and how they compare."""

import re
from pathlib import Path
from typing import NamedTuple

import torch

from ecgtorch import model_file
from ecgtorch.data.databases import Database
from ecgtorch.data.protocol import Protocol
from ecgtorch.errors import EcgtorchError, require_count
from ecgtorch.model import Model
from ecgtorch.training import ranks
from ecgtorch.training.job import run_folder
from ecgtorch.training.job.config import Config, open_data
from ecgtorch.training.results import tables
from ecgtorch.training.results.metrics import Metrics
from ecgtorch.training.results.prediction import Outcome, Predictor
from ecgtorch.training.results.reporting import Reporter

_INHERITED = ("data", "protocol", "detector", "seed")


class _Test(NamedTuple):
    model: Model
    database: Database
    protocol: Protocol
    config: Config


def evaluate(config: Config, device: torch.device) -> Metrics:
    """One model's results go in `output_dir`. Several get a folder each, and one table."""
    if not config["model"]:
        raise EcgtorchError("name a model: model=FILE, model=RUN_DIR or model=pretrained")
    if config["batch_size"] is not None:
        require_count(batch_size=config["batch_size"])
    paths = [
        str(p)
        for p in (config["model"] if isinstance(config["model"], list) else [config["model"]])
    ]
    tests = {name: _tests(path, config) for name, path in zip(_names(paths), paths, strict=True)}
    folder, alone = Path(config["output_dir"]), len(tests) == 1
    for note in dict.fromkeys(note for own in tests.values() for note in own[0].database.notes):
        ranks.say(note)
    ranks.on_first(lambda: run_folder.claim(folder, config))

    results = {}
    for name, own in tests.items():
        outcomes = [o for test in own for o in _outcomes(test, device, config["batch_size"])]
        reporter = Reporter(folder if alone else folder / name)
        results[name] = reporter.finish(outcomes, *own[0], quiet=not alone)
    metrics = next(iter(results.values())) if alone else {"models": results}
    if not alone:
        ranks.say(
            "\n".join(
                [
                    tables.comparison(results),
                    *dict.fromkeys(n for m in results.values() for n in m["notes"]),
                ]
            )
        )
        ranks.on_first(lambda: run_folder.write_metrics(folder, metrics))
    ranks.say(f"\nWrote {folder}")
    return metrics


def _tests(path: str, config: Config) -> list[_Test]:
    """The one test of a model, or one for each fold of a cross-validation run."""
    folds = sorted(
        Path(path).glob(f"fold-*/{model_file.FILE_NAME}"), key=lambda p: (len(str(p)), p)
    )
    if folds and ("data" in config or "protocol" in config):
        raise EcgtorchError(
            f"{path}: holds a model for each fold; name one, such as {folds[0].parent}"
        )
    if folds and not (Path(path) / run_folder.METRICS).exists():
        raise EcgtorchError(f"{path}: the cross-validation is unfinished; repeat its command first")
    return [_test(path, model_file.load(file), config) for file in [*map(str, folds)] or [path]]


def _test(path: str, model: Model, config: Config) -> _Test:
    """What the command line leaves open is as it was when the model was trained."""
    given = {key: config[key] for key in _INHERITED if config.get(key) is not None}
    own = {key: value for key, value in model.provenance.items() if key in _INHERITED}
    if path == model_file.PRETRAINED:  # as for training, a newcomer needs no database
        own["data"] = own["data"] | {"name": "auto"}
    settings: Config = {"detector": {"name": "annotated"}, "seed": 0} | own | given
    clip = model.structure.clip
    if "data" not in settings:
        raise EcgtorchError(f"{path}: does not say what it was trained on; give data=")
    if "protocol" not in given and _identity(settings["data"]) != _identity(own.get("data", {})):
        shares = own.get("protocol", {}).get("clip_shares", {})
        settings["protocol"] = {"name": "all", "clip": clip, "clip_shares": shares}
    if settings["protocol"].get("clip") != clip:
        wanted, name = f"{clip:g} s clips" if clip else "beats", settings["protocol"]["name"]
        raise EcgtorchError(f"{path}: classifies {wanted}, and protocol {name} does not")
    database, protocol, settings = ranks.on_first(lambda: open_data(settings))
    return _Test(model, database, protocol, settings | {"model": path, "views": config["views"]})


def _outcomes(test: _Test, device: torch.device, batch_size: int | None) -> list[Outcome]:
    model, database, protocol, config = test
    outcomes = []
    for run in protocol.runs():
        split = run.split(database, model.structure.labels, config["seed"], train=False)
        predictor = Predictor.of(model.to(device), database, run, config, batch_size)
        outcomes += predictor.outcomes(split.test)
    return outcomes


def _identity(data: Config) -> tuple[object, object]:
    return "mitdb" if data.get("name") == "auto" else data.get("name"), data.get("root")


def _names(paths: list[str]) -> list[str]:
    """Short, distinct folder names for the models."""
    stems = [
        Path(p).absolute().parent.name
        if Path(p).name == model_file.FILE_NAME
        else Path(p).absolute().name
        for p in paths
    ]
    stems = [re.sub(r"[^\w.-]", "_", stem.removesuffix(".safetensors")) for stem in stems]
    return stems if len(set(stems)) == len(stems) else [f"{i}-{s}" for i, s in enumerate(stems, 1)]
