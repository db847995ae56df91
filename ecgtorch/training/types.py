"""The two dictionaries that a run passes around."""

from typing import Any

Config = dict[str, Any]
"""Hydra's composed config, as plain values."""
Metrics = dict[str, Any]
"""The contents of `metrics.json`."""
