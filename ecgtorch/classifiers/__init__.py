"""Classifiers: feature vectors to class scores. Importing a module registers its names."""

from ecgtorch.classifiers import context, fuzzy, lvq, networks, pnn, svm  # noqa: F401
from ecgtorch.classifiers.base import CLASSIFIERS, Classifier

__all__ = ["CLASSIFIERS", "Classifier"]
