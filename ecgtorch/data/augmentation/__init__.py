"""New patients made from the training records, afresh each epoch.

Augmentation works on the signal, so its output passes through the same preprocessing as any
recording, templates and all.
"""

from ecgtorch.data.augmentation.augmenter import Augmentation, Augmenter
from ecgtorch.data.augmentation.excerpt import Excerpt

__all__ = ["Augmentation", "Augmenter", "Excerpt"]
