"""Labelling files and folders: the work of `ecgtorch annotate`."""

from ecgtorch.holter.batch.command import annotate_files
from ecgtorch.holter.batch.job import Options

__all__ = ["Options", "annotate_files"]
