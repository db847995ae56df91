"""Building, fitting and exporting a model in a script of one's own."""

import subprocess
import sys

import numpy as np
import onnxruntime
import pytest
import torch
from torch.utils.data import DataLoader

import ecgtorch
from ecgtorch import EcgtorchError, Model, Structure
from ecgtorch.classifiers import CLASSIFIERS
from ecgtorch.models import export

DATABASE = ecgtorch.open_database("simulated", patients=2, duration=120)


def fitted(features, method):
    torch.manual_seed(0)
    model = Model(Structure(features, {"name": method}, {"N": "N", "V": "V"}))
    beats = ecgtorch.BeatDataset(DATABASE, model=model)
    return ecgtorch.fit(model, beats, epochs=10, batch_size=32), beats


@pytest.mark.parametrize("method", [m for m in CLASSIFIERS if "ecgtorch." in str(CLASSIFIERS[m])])
def test_every_classifier_fits_and_takes_a_data_loader(method):
    model, beats = fitted({"xspec": {"learnable": True}, "rr": {}}, method)
    windows, context, labels = next(iter(DataLoader(beats, len(beats))))
    right = model(windows, context).argmax(1) == labels
    assert min(right[labels == label].float().mean() for label in (0, 1)) > 0.8


def test_a_script_needs_neither_hydra_nor_lightning():
    code = """import sys, ecgtorch as e
model = e.Model(e.Structure({"xspec": {}}, {"name": "lvq"}))
e.fit(model, e.BeatDataset(e.open_database("simulated", patients=1, duration=30), model=model))
print(*sys.modules)"""
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"hydra", "omegaconf", "lightning"} & set(loaded)


def test_a_model_refuses_windows_that_it_could_crop():
    with pytest.raises(EcgtorchError, match="252 samples"):
        Model(Structure({"xspec": {}}, {"name": "mlp"}))(torch.zeros(2, 300))


@pytest.mark.parametrize(
    ("features", "method"), [({"cumulant": {}, "patient": {}}, "svm"), ({"mfcc": {}}, "pnn")]
)
def test_onnx_runtime_gives_the_models_labels_at_any_batch_size(
    command, tmp_path, features, method
):
    model, _ = fitted(features, method)
    ecgtorch.save(model, tmp_path / "m.safetensors")
    assert command("export", tmp_path / "m.safetensors", tmp_path / "m.onnx").returncode == 0
    beats = DATABASE.recording("sim01"), DATABASE.annotations("sim01").beats().samples
    session = onnxruntime.InferenceSession(tmp_path / "m.onnx")
    (scores,) = session.run(None, ecgtorch.onnx_inputs(model, *beats))
    np.testing.assert_allclose(scores, model(*model.inputs(*beats)).detach(), rtol=0.01, atol=0.01)


def test_a_file_that_disagrees_with_torch_is_not_written(tmp_path, monkeypatch):
    model, _ = fitted({"rr": {}}, "mlp")
    other, serialized = Model(model.structure), export._serialized
    monkeypatch.setattr(export, "_serialized", lambda _, inputs: serialized(other, inputs))
    with pytest.raises(EcgtorchError, match="differs from torch"):
        ecgtorch.export_onnx(model, tmp_path / "m.onnx")
    assert not list(tmp_path.iterdir())
