"""Delimited text, in whatever layout a device, a spreadsheet or a script wrote it."""

from ecgtorch.io.text.reader import read_text

__all__ = ["read_text"]
