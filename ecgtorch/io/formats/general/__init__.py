"""Containers that may hold anything, an ECG among it."""
