"""Trained delineators on a database, and how they compare."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import torch

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.data.databases.waves import WaveDatabase
from ecgtorch.models import model_file
from ecgtorch.models.waves.network import Delineator
from ecgtorch.training import ranks
from ecgtorch.training.job import run_folder
from ecgtorch.training.types import Config, Metrics
from ecgtorch.training.waves import tables
from ecgtorch.training.waves.options import open_wave_data
from ecgtorch.training.waves.reporting import WaveReporter
from ecgtorch.training.waves.scores import score


class _Test(NamedTuple):
    delineator: Delineator
    database: WaveDatabase
    records: list[str]
    config: Config


def evaluate_delineators(
    config: Config, files: Mapping[str, list[str]], about: Mapping[str, str], device: torch.device
) -> Metrics:
    """`files` has each delineator's one file by its name, or one for each of its folds."""
    for key in ("labels", "detector", "seed", "batch_size"):
        if config.get(key) is not None:
            raise EcgtorchError(f"{key} is an option of beat models, and not of the delineator")
    tests = {name: [_test(file, config) for file in folds] for name, folds in files.items()}
    folder, alone = Path(config["output_dir"]), len(tests) == 1
    ranks.on_first(lambda: run_folder.claim(folder, config))
    results = {}
    for name, folds in tests.items():
        scored = [
            result
            for delineator, database, records, _ in folds
            for result in score(delineator.to(device), database, records)
        ]
        reporter, tested = (
            WaveReporter(folder if alone else folder / name),
            [t.delineator for t in folds],
        )
        results[name] = reporter.finish(scored, tested, folds[0].config, quiet=not alone)
    metrics = next(iter(results.values())) if alone else {"models": results}
    if not alone:
        notes = dict.fromkeys(note for each in results.values() for note in each["notes"])
        ranks.say("\n".join([tables.comparison(results, about), *notes]))
        ranks.on_first(lambda: run_folder.write_metrics(folder, metrics))
    ranks.say(f"\nWrote {folder}")
    return metrics


def _test(file: str, config: Config) -> _Test:
    """What the command line leaves open is as in training. Other data is tested whole."""
    delineator = model_file.load_delineator(file)
    trained = {"data": {"name": "waves"}, "protocol": {"name": "waves"}} | delineator.provenance
    data = trained["data"] | (config.get("data") or {})
    protocol = trained["protocol"] if data == trained["data"] else {"name": "waves"}
    protocol = protocol | (config.get("protocol") or {})
    if "test_records" in (config.get("protocol") or {}):
        protocol |= {"folds": None, "fold": None} | config["protocol"]
    settings = {"data": data, "protocol": protocol, "model": file, "views": config["views"]}
    database, resolved = open_wave_data(settings)
    records = [record for run in resolved.runs(database) for record in run.test_records or []]
    if not records:
        raise EcgtorchError("protocol waves finds nothing to test on")
    ranks.on_first(lambda: database.fetch(records))
    return _Test(delineator, database, records, settings)
