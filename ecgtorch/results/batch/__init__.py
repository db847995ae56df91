"""Labelling files and folders: the work of `ecgtorch annotate`."""

from ecgtorch.results.batch.command import annotate_files
from ecgtorch.results.batch.job import Options

__all__ = ["Options", "annotate_files"]
