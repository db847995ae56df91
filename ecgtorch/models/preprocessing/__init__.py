"""What every kind of model does to a signal before a network sees it."""
