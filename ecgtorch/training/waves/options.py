"""A delineator's config. Each key takes effect or is refused."""

from dataclasses import dataclass

from ecgtorch.core.errors import require_choice
from ecgtorch.core.registry import from_options
from ecgtorch.data.databases import open_database
from ecgtorch.data.databases.waves import WAVE_DATABASES, WAVES, WaveDatabase
from ecgtorch.data.protocol import Protocol
from ecgtorch.training.types import Config

_PROTOCOL_KEYS = ("name", "train_records", "test_records", "validation", "folds", "fold")


@dataclass(frozen=True)
class Method:
    """The fields are explained in `conf/method/delineator.yaml`."""

    name: str
    widths: list[int]
    strips_per_epoch: int = 1


def open_wave_data(config: Config) -> tuple[WaveDatabase, Protocol]:
    """The database, and the protocol with its records listed in full."""
    data = config["data"]
    require_choice("data for the delineator", data.get("name"), WAVE_DATABASES)
    for key in data:
        require_choice(f"{data['name']} option", key, ["name"])
    require_choice("protocol for the delineator", config["protocol"].get("name"), [WAVES])
    for key in config["protocol"]:
        require_choice("waves protocol option", key, _PROTOCOL_KEYS)
    database = open_database(**data)
    assert isinstance(database, WaveDatabase)
    protocol = from_options(Protocol, "protocol", config["protocol"])
    return database, protocol.on(database, shipped=lambda key, value: False)
