"""From recordings to beats, labels and episodes: one path for labelling and for evaluation."""

from ecgtorch.analysis.findings import Findings
from ecgtorch.analysis.pipeline import analyse

__all__ = ["Findings", "analyse"]
