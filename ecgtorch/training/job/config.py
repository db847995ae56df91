"""From Hydra's composed config to the objects that it describes."""

from functools import cache
from pathlib import Path

import yaml

from ecgtorch.core import labels
from ecgtorch.core.errors import EcgtorchError, require_choice, require_count
from ecgtorch.core.registry import from_options
from ecgtorch.data.augmentation import Augmentation
from ecgtorch.data.databases import Database, open_database
from ecgtorch.data.databases.waves import WAVE_DATABASES, WAVES
from ecgtorch.data.download import UnavailableError, find
from ecgtorch.data.examples import groups_clip_classes
from ecgtorch.data.patients import is_table
from ecgtorch.data.protocol import Protocol
from ecgtorch.models.model import Model
from ecgtorch.models.structure import Structure
from ecgtorch.training.job.arguments import CONFIG_DIR
from ecgtorch.training.learning.learner import Schedule
from ecgtorch.training.learning.trainer_options import make_trainer
from ecgtorch.training.learning.validation import Selection
from ecgtorch.training.types import Config

_NAMING = ("train_records", "test_records", "reference_record", "records", "limit")
_OF_VALIDATION = ("early_stopping", "keep_best", "monitor")
_SAME = {"test_records": "train_records"}  # some protocols test on their training records
_HOW_TO_GET_DATA = (
    "For real data, go online without ECGTORCH_OFFLINE, or set ECGTORCH_DATA to a folder that "
    "holds mitdb/ from physionet.org/content/mitdb/1.0.0."
)


def open_data(config: Config) -> tuple[Database, Protocol, Config]:
    """The database, the protocol on it, and the config with `data=auto` decided."""
    protocol = from_options(Protocol, "protocol", config["protocol"])
    if protocol.name == WAVES or config["data"]["name"] in WAVE_DATABASES:
        chosen = f"protocol={WAVES}" if protocol.name == WAVES else f"data={config['data']['name']}"
        raise EcgtorchError(
            f"{chosen} is for the delineator, not a beat model; see experiment=waves"
        )
    if protocol.clip and config["detector"]["name"] != "annotated":
        raise EcgtorchError("a protocol of clips needs no detector; use detector=annotated")
    config = config | {"data": located(config["data"])}
    options = {key: value for key, value in config["data"].items() if key != "learning_period"}
    if options["name"] != "auto":
        database = open_database(**options)
        return database, protocol.on(database, _is_shipped), config
    try:
        database, data = open_database(**options | {"name": "mitdb"}), config["data"]
        database.fetch((protocol.on(database, _is_shipped).test_records or database.records)[:1])
    except UnavailableError as error:
        # A database with some records missing is a fault to report, not a reason to simulate.
        if any(find("mitdb", record) for record in database.records):
            raise
        database, data = open_database("simulated"), {"learning_period": 0}
        database.notes += (f"MIT-BIH is not available: {error}.", _HOW_TO_GET_DATA)
    return (
        database,
        protocol.on(database, _is_shipped),
        config | {"data": data | {"name": database.name}},
    )


def located(data: Config) -> Config:
    """With absolute paths, so that a run can be evaluated from anywhere."""
    paths = ["root"] if data.get("root") is not None else []
    if is_table(data.get("patient")) and Path(data["patient"]).expanduser().exists():
        paths.append("patient")
    return data | {key: str(Path(str(data[key])).expanduser().absolute()) for key in paths}


def _is_shipped(key: str, value: object) -> bool:
    return any(
        value == shipped for name, shipped in _shipped_records() if name == _SAME.get(key, key)
    )


@cache
def _shipped_records() -> list[tuple[str, object]]:
    """Every value that names records in a shipped protocol, with its key."""
    found = []
    for file in (CONFIG_DIR / "protocol").glob("*.yaml"):
        protocol = yaml.safe_load(file.read_text(encoding="utf-8"))
        for section in (protocol, *protocol.get("draws", {}).values()):
            found += [(_SAME.get(key, key), section[key]) for key in _NAMING if section.get(key)]
    return found


def check_training(config: Config) -> None:
    """Refuse now what would otherwise fail once training is under way."""
    check_learning(config)
    augmentation_of(config)
    if config["detector"]["name"] == "learned":
        from_options(Schedule, "detector.training", config["detector"]["training"])
    else:
        for key in config["detector"]:
            require_choice(f"{config['detector']['name']} detector option", key, ["name"])
    for key in config["preprocessing"]:
        require_choice("preprocessing option", key, ("rate", "band", "clean"))
    if config["calibration_folds"] is not None:
        require_count(calibration_folds=config["calibration_folds"])


def check_learning(config: Config) -> None:
    """The part of `check_training` that holds for whatever is learned."""
    if not isinstance(config["seed"], int) or config["seed"] < 0:
        raise EcgtorchError(f"seed must be a whole number from 0, not {config['seed']!r}")
    schedule_of(config)
    selection_of(config)
    watched = [f"{key}={config[key]}" for key in _OF_VALIDATION if config[key]]
    for callback in make_trainer(config["trainer"]).callbacks:  # type: ignore[attr-defined]
        if str(getattr(callback, "monitor", "")).startswith("val"):
            watched.append(type(callback).__name__)
    if watched and not config["protocol"].get("validation"):
        raise EcgtorchError(f"{watched[0]} needs held-out patients; set protocol.validation=0.2")


def selection_of(config: Config) -> Selection:
    if config["early_stopping"] is not None:
        require_count(early_stopping=config["early_stopping"])
    require_choice("keep_best", config["keep_best"], (True, False))
    monitor = str(config["monitor"] or Selection.monitor)
    if not monitor.startswith("val/f1_"):
        require_choice("monitor", monitor, ("val/loss", "val/accuracy", "val/f1", "val/f1_CLASS"))
    return Selection(monitor, config["early_stopping"], config["keep_best"])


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
    scheme = {str(name): str(symbols) for name, symbols in config["labels"].items()}
    if folders and groups_clip_classes(scheme) and set("".join(scheme.values())) <= set(folders):
        return scheme
    if folders:
        return {name: scheme.get(name, "") for name in folders}
    labels.check(scheme)
    return scheme


def structure_of(
    config: Config, scheme: dict[str, str], untrained: list[str], init: Model | None
) -> Structure:
    inherited = init.structure.detector if init else None
    detector = {k: v for k, v in config["detector"].items() if k not in ("name", "training")}
    return Structure(
        features=config["features"],
        method=config["method"],
        labels=scheme,
        scaler=config["scaler"],
        clip=config["protocol"]["clip"],
        untrained=untrained,
        detector=detector if config["detector"]["name"] == "learned" else inherited,
        sequence=config["sequence"],
        **config["preprocessing"],
    )
