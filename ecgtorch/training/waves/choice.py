"""Telling a delineator's config from a beat model's, before torch is imported."""

from collections.abc import Collection

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.training.types import Config

_OF_BEAT_MODELS = (
    *("labels", "features", "detector", "init"),
    *("preprocessing", "sequence", "scaler", "calibration_folds"),
)


def trains_delineator(config: Config) -> bool:
    return (config.get("method") or {}).get("name") == "delineator"


def without_beat_options(config: Config, typed: Collection[str]) -> Config:
    """`config` less what only a beat model has. `typed` are the keys on the command line."""
    for key in typed:
        if key.partition(".")[0] in _OF_BEAT_MODELS:
            raise EcgtorchError(f"{key} is an option of beat models, and not of the delineator")
    return {key: value for key, value in config.items() if key not in _OF_BEAT_MODELS}
