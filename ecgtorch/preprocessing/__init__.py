"""From a recording and beat positions to what a model sees, for training and prediction alike."""

from ecgtorch.preprocessing.beats import Batch, Preprocessing

__all__ = ["Batch", "Preprocessing"]
