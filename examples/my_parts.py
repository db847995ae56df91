"""An extractor and a classifier of your own. `docs/how-to/extend.md` shows how to run them."""

import torch
from torch import Tensor, nn

from ecgtorch.classifiers import CLASSIFIERS, Classifier
from ecgtorch.features import EXTRACTORS, Context, Extractor


@EXTRACTORS.register("energy")
class Energy(Extractor):
    """The log energy of the slope in equal parts of the window."""

    def __init__(self, fs: float, n_samples: int, *, parts: int = 8) -> None:
        super().__init__(fs, n_samples)
        self.parts = parts

    def forward(self, windows: Tensor, context: Context | None = None) -> Tensor:
        parts = windows.diff().square().tensor_split(self.parts, -1)
        return torch.stack([part.mean(-1) for part in parts], -1).add(1e-6).log()


@CLASSIFIERS.register("centroid")
class NearestCentroid(Classifier):
    """One centre a class: it starts at the class mean, and cross-entropy moves it."""

    def __init__(self, n_features: int, n_classes: int, *, sharpness: float = 1.0) -> None:
        super().__init__(n_features, n_classes)
        self.sharpness = sharpness
        self.centres = nn.Parameter(torch.zeros(n_classes, n_features))

    def initialize(self, features: Tensor, labels: Tensor) -> None:
        for label in range(self.n_classes):
            self.centres[label] = features[labels == label].mean(0)

    def forward(self, features: Tensor) -> Tensor:
        return -self.sharpness * (features[:, None] - self.centres).square().sum(-1)
