"""Classify ECG heartbeats with PyTorch. Research software, not a medical device."""

__version__ = "0.1.0"
