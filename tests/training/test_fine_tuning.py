import pytest
import torch

import ecgtorch
from ecgtorch.training.job import app

STILL = "optimizer.lr=1e-12", "trainer.max_epochs=1", "augmentation=none"


def changed(first, second):
    one, other = (ecgtorch.load(path).state_dict() for path in (first, second))
    return {
        name
        for name in one
        if one[name].shape != other[name].shape or not torch.allclose(one[name], other[name])
    } - {"temperature"}


def test_the_shipped_model_brings_its_structure_weights_and_history(train):
    folder, _ = train("init=pretrained", "protocol=interpatient", *STILL)
    model, shipped = ecgtorch.load(folder), ecgtorch.load()
    assert model.structure == shipped.structure
    assert not changed(folder, "pretrained")
    assert set(shipped.provenance["trained_on"].values()) < set(
        model.provenance["trained_on"].values()
    )


def test_other_classes_get_a_new_head_and_nothing_else_is_new(train):
    folder, metrics = train("init=pretrained", "labels=dutta", *STILL)
    assert list(metrics["classes"]) == ["N", "V", "O"]
    assert changed(folder, "pretrained") == {
        "classifier.layers.5.weight",
        "classifier.layers.5.bias",
        "sequence.head.weight",
        "sequence.head.bias",
    }


@pytest.mark.parametrize(("method", "part"), [("lvq", "codebook"), ("svm", "support")])
def test_any_run_carries_on_with_its_features_and_scaler(train, method, part):
    first, _ = train(f"method={method}", "features=[xspec,rr]")
    second, _ = train(f"init={first}", "data.seed=1")
    moved = changed(first, second)
    assert f"classifier.{part}" in moved
    assert all(name.startswith("classifier.") for name in moved)


def test_the_schedule_is_gentler_unless_it_is_given():
    gentle, given = (
        app.compose("train", ["init=pretrained", *extra]) for extra in ([], ["optimizer.lr=0.01"])
    )
    afresh = app.compose("train", ["method=sequence"])
    assert gentle["optimizer"]["lr"] < afresh["optimizer"]["lr"] < given["optimizer"]["lr"]
    assert gentle["augmentation"] == afresh["augmentation"]
