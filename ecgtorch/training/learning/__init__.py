"""Fitting a model: the Lightning loop, and the tasks that it trains."""
