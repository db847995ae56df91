"""Bad options, and bounded memory."""

import pytest
import torch
from torch.overrides import TorchFunctionMode

from ecgtorch.classifiers import CLASSIFIERS
from ecgtorch.core.errors import EcgtorchError


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("lvq", {"rule": "lvq3"}, "'lvq3'; choose from kohonen, glvq, gmlvq"),
        ("lvq", {"prototypes": 2}, "prototypes=2 is too few for 3 classes"),
        ("lvq", {"window": 1.5}, "window .* 1.5"),
        ("lvq", {"olvq1_share": -1}, "olvq1_share .* -1"),
        ("mlp", {"hidden": 0}, "hidden .* 0"),
        ("elman", {"steps": 1.5}, "steps .* 1.5"),
        ("fuzzy_mlp", {"fuzziness": 1}, "fuzziness must be above 1, not 1"),
        ("fuzzy_mlp", {"coding": "gray"}, "'gray'; choose from one_hot, binary"),
        ("pnn", {"spread": 0}, "spread .* 0"),
        ("pnn", {"spread": "wide"}, "spread .* 'wide'"),
        ("pnn", {"spread": [1, -2, 1]}, "spread .* -2"),
        ("pnn", {"spread": [1, 2]}, "each of 3 classes"),
        ("svm", {"gamma": -0.5}, "gamma .* -0.5"),
        ("svm", {"C": 0}, "C .* 0"),
        ("svm", {"kernel": "rbf"}, "'rbf'; choose from gaussian"),
        ("svm", {"class_weight": "equal"}, "class_weight .* 'equal'"),
        ("svm", {"class_weight": [1, 0, 1]}, "class_weight .* 0"),
        ("svm", {"rank": 0}, "rank .* 0"),
    ],
)
def test_refused_when_built(name, options, message):
    with pytest.raises(EcgtorchError, match=message):
        CLASSIFIERS.build(name, 4, 3, **options)


class LargestTensor(TorchFunctionMode):
    values = 0

    def __torch_function__(self, function, types, args=(), kwargs=None):
        result = function(*args, **(kwargs or {}))
        if isinstance(result, torch.Tensor):
            self.values = max(self.values, result.numel())
        return result


@pytest.mark.parametrize("name", ["pnn", "svm"])
def test_no_matrix_of_all_pairs_is_held(name):
    torch.manual_seed(0)
    labels = torch.arange(12_000) % 2
    features = torch.randn(12_000, 4) + 4 * labels[:, None]
    module = CLASSIFIERS.build(name, 4, 2)
    with LargestTensor() as largest:
        module.initialize(features, labels)
        assert (module(features).argmax(1) == labels).float().mean() > 0.99
    assert largest.values < 12_000**2 / 50
