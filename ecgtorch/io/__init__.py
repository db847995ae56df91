"""Files to recordings and annotations, and back. Importing this needs only NumPy."""

from ecgtorch.io.formats import read
from ecgtorch.io.recording import Recording

__all__ = ["Recording", "read"]
