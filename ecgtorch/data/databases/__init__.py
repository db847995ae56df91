"""Collections of labelled records, behind one interface."""

from typing import Any

from ecgtorch.data.databases import folders, reviewed, simulated  # noqa: F401
from ecgtorch.data.databases.base import DATABASES, Database
from ecgtorch.data.databases.physionet import checked_path, record_names

__all__ = ["DATABASES", "Database", "checked_path", "open_database", "record_names"]


def open_database(name: str, **options: Any) -> Database:
    """The database that `data=NAME` means, with that config's options."""
    return DATABASES.build(name, **options)
