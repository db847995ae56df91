"""From a signal to beat positions."""
