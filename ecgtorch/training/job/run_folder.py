"""The folder that a run writes."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import yaml

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io.atomic import atomic
from ecgtorch.training.types import Config, Metrics

if TYPE_CHECKING:  # a sweep's own process needs neither torch nor Lightning
    from ecgtorch.training.results.prediction import ScoredRecord


CONFIG, METRICS, PREDICTIONS = "config.yaml", "metrics.json", "predictions.csv"
_NO_PART_OF_THE_RESULT = ("output_dir", "objective")


class FinishedError(EcgtorchError):
    """The folder holds this very run, finished."""


def claim(folder: Path, config: Config) -> bool:
    """Take `folder` for this run, and say whether it holds the same run, interrupted."""
    if folder.exists() and not folder.is_dir():
        raise EcgtorchError(f"{folder}: is a file; choose another output_dir")
    earlier = read_config(folder) if (folder / CONFIG).exists() else {}
    changed = [
        key
        for key in {**config, **earlier}
        if key not in _NO_PART_OF_THE_RESULT
        and _in_effect(config.get(key)) != _in_effect(earlier.get(key))
    ]
    if (folder / METRICS).exists():
        other = f" with another {', '.join(changed)}" if earlier and changed else ""
        refusal = EcgtorchError if changed else FinishedError
        raise refusal(f"{folder}: holds a finished run{other}; choose another output_dir")
    if earlier and changed:
        raise EcgtorchError(
            f"{folder}: holds an unfinished run with another {', '.join(changed)}; "
            "repeat its command to resume it, or choose another output_dir"
        )
    if earlier:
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


def write_predictions(
    folder: Path, scored: Sequence["ScoredRecord"], classes: Sequence[str]
) -> None:
    import pandas

    names = np.array([*classes, ""])
    tables = [
        pandas.DataFrame(
            {
                "record": result.record,
                "sample": result.samples,
                "time_s": (result.samples / result.fs).round(3),
                "reference": names[result.true],
                "label": names[result.predicted],
                "confidence": result.confidence.round(4),
            }
        )
        for result in scored
    ]
    with atomic(folder / PREDICTIONS) as scratch:
        pandas.concat(tables).to_csv(scratch, index=False)


def _in_effect(value: Any) -> Any:
    """Without the keys that are off, which an earlier version's config may not have."""
    if isinstance(value, dict):
        return {
            key: _in_effect(item) for key, item in value.items() if _in_effect(item) is not None
        }
    return None if value is False else value


def _write(path: Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
