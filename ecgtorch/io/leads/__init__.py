"""Which of a file's channels are ECG leads, and which one is the main one."""
