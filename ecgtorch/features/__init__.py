"""Feature extractors: windows of signal to vectors. Importing a module registers its names."""

from ecgtorch.features import cepstra, context, engin, haar, patient, raw, rr, xspec  # noqa: F401
from ecgtorch.features.base import EXTRACTORS, Context, Extractor

__all__ = ["EXTRACTORS", "Context", "Extractor"]
