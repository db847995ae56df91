"""From recordings to beats, labels and episodes: one path for labelling and for evaluation."""

from ecgtorch.analysis.decisions import Analysis
from ecgtorch.analysis.pipeline import analyse

__all__ = ["Analysis", "analyse"]
