"""Files to recordings and annotations, and back. Importing this needs only NumPy."""

from ecgtorch.io.array import from_array
from ecgtorch.io.discovery import find_recordings
from ecgtorch.io.reading import read, read_all
from ecgtorch.io.recording import Recording

__all__ = ["Recording", "find_recordings", "from_array", "read", "read_all"]
