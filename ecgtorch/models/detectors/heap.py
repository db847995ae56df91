"""Two hints to glibc's allocator. They change no result, and do nothing elsewhere."""

import ctypes
import sys

import numpy as np

_LARGE = 30 << 20  # bytes


def keep_freed() -> None:
    """Once a large block has been freed, the memory of smaller ones is kept for the next tape.
    Giving it back and faulting it in again takes a fifth of the time."""
    np.empty(_LARGE, np.uint8)


def give_back() -> None:
    """Days of tapes leave holes in the heap that are too small for a whole recording's arrays."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
