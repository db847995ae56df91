"""Filtering, resampling and windows, as functions on tensors."""
