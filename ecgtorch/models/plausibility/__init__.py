"""Whether a signal is an ECG at all, and whether its sampling rate can be right."""
