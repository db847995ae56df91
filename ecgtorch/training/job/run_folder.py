"""The folder that a run writes."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas
import yaml

from ecgtorch.errors import EcgtorchError
from ecgtorch.io.atomic import atomic
from ecgtorch.training.job.config import Config
from ecgtorch.training.results.metrics import Metrics
from ecgtorch.training.results.prediction import Outcome

CONFIG, METRICS, PREDICTIONS = "config.yaml", "metrics.json", "predictions.csv"


def claim(folder: Path, config: Config) -> bool:
    """Take `folder` for this run, and say whether it holds the same run, interrupted."""
    if folder.exists() and not folder.is_dir():
        raise EcgtorchError(f"{folder}: is a file; choose another output_dir")
    if (folder / METRICS).exists():
        raise EcgtorchError(f"{folder}: holds a finished run; choose another output_dir")
    if (folder / CONFIG).exists():
        earlier = read_config(folder)
        if changed := [
            key for key in config if key != "output_dir" and config[key] != earlier.get(key)
        ]:
            raise EcgtorchError(
                f"{folder}: holds an unfinished run with another {', '.join(changed)}; "
                "repeat its command to resume it, or choose another output_dir"
            )
        return True
    if folder.exists() and any(not path.name.startswith(".") for path in folder.iterdir()):
        raise EcgtorchError(f"{folder}: is not empty; choose another output_dir")
    write_config(folder, config)
    return False


def write_config(folder: Path, config: Config) -> None:
    _write(folder / CONFIG, yaml.safe_dump(config, sort_keys=False, default_flow_style=None))


def read_config(folder: Path) -> Config:
    try:
        return dict(yaml.safe_load((folder / CONFIG).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError, yaml.YAMLError) as error:
        raise EcgtorchError(f"{folder / CONFIG}: is not the config of a run") from error


def write_metrics(folder: Path, metrics: Metrics) -> None:
    """Write this last: it marks the run as finished."""
    _write(folder / METRICS, json.dumps(metrics, indent=1, allow_nan=False) + "\n")


def write_predictions(folder: Path, outcomes: Sequence[Outcome], classes: Sequence[str]) -> None:
    names = np.array([*classes, ""])
    tables = [
        pandas.DataFrame(
            {
                "record": outcome.record,
                "sample": outcome.samples,
                "time_s": (outcome.samples / outcome.fs).round(3),
                "reference": names[outcome.true],
                "label": names[outcome.predicted],
                "confidence": outcome.confidence.round(4),
            }
        )
        for outcome in outcomes
    ]
    with atomic(folder / PREDICTIONS) as scratch:
        pandas.concat(tables).to_csv(scratch, index=False)


def _write(path: Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
