"""Databases, their download, the simulator, protocols and augmentation."""
