"""From Hydra's composed config to the objects that it describes."""

from pathlib import Path
from typing import Any

from ecgtorch import labels
from ecgtorch.data.augmentation import Augmentation
from ecgtorch.data.databases import Database, open_database
from ecgtorch.data.download import UnavailableError, find
from ecgtorch.data.protocol import Protocol
from ecgtorch.errors import EcgtorchError, require_choice, require_count
from ecgtorch.model import Structure
from ecgtorch.registry import from_options
from ecgtorch.training.learning.learner import Schedule

Config = dict[str, Any]

_HOW_TO_GET_DATA = (
    "For real data, go online without ECGTORCH_OFFLINE, or set ECGTORCH_DATA to a folder that "
    "holds mitdb/ from physionet.org/content/mitdb/1.0.0."
)


def open_data(config: Config) -> tuple[Database, Protocol, Config]:
    """The database, the protocol on it, and the config with `data=auto` decided."""
    protocol = from_options(Protocol, "protocol", config["protocol"])
    if protocol.clip and config["detector"]["name"] != "annotated":
        raise EcgtorchError("a protocol of clips needs no detector; use detector=annotated")
    if config["data"].get("root") is not None:  # so that the run can be evaluated from anywhere
        root = Path(str(config["data"]["root"])).expanduser().absolute()
        config = config | {"data": config["data"] | {"root": str(root)}}
    options = {key: value for key, value in config["data"].items() if key != "learning_period"}
    if options["name"] != "auto":
        database = open_database(**options)
        return database, protocol.on(database), config
    try:
        database, data = open_database(**options | {"name": "mitdb"}), config["data"]
        database.fetch((protocol.on(database).test_records or database.records)[:1])
    except UnavailableError as error:
        # A database with some records missing is a fault to report, not a reason to simulate.
        if any(find("mitdb", record) for record in database.records):
            raise
        database, data = open_database("simulated"), {"learning_period": 0}
        database.notes += (f"MIT-BIH is not available: {error}.", _HOW_TO_GET_DATA)
    return database, protocol.on(database), config | {"data": data | {"name": database.name}}


def check_training(config: Config) -> None:
    """Refuse now what would otherwise fail once training is under way."""
    if not isinstance(config["seed"], int) or config["seed"] < 0:
        raise EcgtorchError(f"seed must be a whole number from 0, not {config['seed']!r}")
    schedule_of(config)
    augmentation_of(config)
    if config["detector"]["name"] == "learned":
        from_options(Schedule, "detector.training", config["detector"]["training"])
    for key in config["preprocessing"]:
        require_choice("preprocessing option", key, ("rate", "band", "clean"))
    if config["calibration_folds"] is not None:
        require_count(calibration_folds=config["calibration_folds"])


def schedule_of(config: Config) -> Schedule:
    sizes = {"epochs": config["trainer"]["max_epochs"], "batch_size": config["batch_size"]}
    return from_options(Schedule, "optimizer", sizes | config["optimizer"])


def augmentation_of(config: Config) -> Augmentation:
    return from_options(Augmentation, "augmentation", config["augmentation"] or {})


def scheme_of(config: Config, database: Database) -> dict[str, str]:
    """The config's classes, or those that the database's folders name."""
    folders = dict.fromkeys(filter(None, map(database.clip_class, database.records)))
    if len(folders) == 1:
        raise EcgtorchError(
            f"{config['data']['root']}: needs a folder for each of two classes or more"
        )
    if folders:
        return {name: str(config["labels"].get(name, "")) for name in folders}
    scheme = {str(name): str(symbols) for name, symbols in config["labels"].items()}
    labels.check(scheme)
    return scheme


def structure_of(config: Config, scheme: dict[str, str], untrained: list[str]) -> Structure:
    detector = {k: v for k, v in config["detector"].items() if k not in ("name", "training")}
    return Structure(
        features=config["features"],
        method=config["method"],
        labels=scheme,
        scaler=config["scaler"],
        clip=config["protocol"]["clip"],
        untrained=untrained,
        detector=detector if config["detector"]["name"] == "learned" else None,
        **config["preprocessing"],
    )
