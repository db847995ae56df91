"""Delimited text, in whatever layout a device, a spreadsheet or a script wrote it."""
