"""A user's corrections: one class for each action, and the history that keeps them.

A correction names samples, and never a model's beats, so it applies to those of any model.
"""

from ecgtorch.findings.corrections.history import ACTIONS, Corrections, correction_of

__all__ = ["ACTIONS", "Corrections", "correction_of"]
