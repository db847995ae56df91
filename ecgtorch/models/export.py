"""Models as ONNX files, each checked against ONNX Runtime before it is kept."""

import json
import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import asdict, replace
from pathlib import Path

import torch
from numpy.typing import ArrayLike, NDArray
from torch import Tensor, nn

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.features import Context
from ecgtorch.io import Recording
from ecgtorch.io.atomic import atomic
from ecgtorch.io.simulator import simulate
from ecgtorch.models.model import Model, checked_positions
from ecgtorch.models.sequence.candidates import Candidates
from ecgtorch.models.sequence.inputs import Inputs
from ecgtorch.models.sequence.pipeline import candidates_of

__all__ = ["export_onnx", "onnx_inputs"]

OPSET = 18
_TOLERANCE = 0.01  # in mean probability: rounding passes, and one other label does not
_CHECKED = 64
_OLDEST_TORCH = "2.9"  # earlier exporters lack operations that the models use


class _Flat(nn.Module):
    """ONNX knows no named tuples, so the context comes field by field."""

    def __init__(self, model: Model) -> None:
        super().__init__()
        self.model = model

    def forward(self, inputs: list[Tensor]) -> tuple[Tensor, ...]:
        if not self.model.sequence:
            return (self.model(inputs[0], Context(*inputs[1:])),)
        classes, fibrillation = self.model.across_beats(Inputs(*inputs))
        return classes[:, :-1], classes[:, -1], fibrillation


def export_onnx(model: Model, path: str | os.PathLike[str]) -> float:
    """Write `model`, from `onnx_inputs` to `scores`, for batches of any size.

    For a network across beats, the batch is a recording's successive beats, with any number of
    leads, and the logits of an `artefact` and of `fibrillation` come out too.

    Returns the largest difference in probability between ONNX Runtime and torch, on simulated
    beats. The detector and the cutting of windows are no part of the file.
    """
    if torch.__version__ < _OLDEST_TORCH:
        raise EcgtorchError(f"export needs torch {_OLDEST_TORCH} or later, not {torch.__version__}")
    import onnxruntime

    model = deepcopy(model).cpu().float().eval()
    inputs = _sample(model)
    content = _serialized(model, {name: values[:5].clone() for name, values in inputs.items()})
    options = onnxruntime.SessionOptions()
    options.log_severity_level = 3
    session = onnxruntime.InferenceSession(content, options, providers=["CPUExecutionProvider"])
    gaps = []
    for size in (1, _CHECKED):
        batch = {name: values[:size] for name, values in inputs.items()}
        theirs, *_ = session.run(None, {name: values.numpy() for name, values in batch.items()})
        with torch.no_grad():
            ours, *_ = _Flat(model)(list(batch.values()))
        gaps.append((ours.softmax(1) - torch.tensor(theirs).softmax(1)).abs().amax(1))
    gap = torch.cat(gaps)
    if not gap.mean() <= _TOLERANCE:
        raise EcgtorchError(
            f"{path}: not written, as ONNX Runtime differs from torch by up to {gap.max():.2g}"
        )
    with atomic(Path(path)) as scratch:
        scratch.write_bytes(content)
    return float(gap.max())


def onnx_inputs(model: Model, recording: Recording, positions: ArrayLike) -> dict[str, NDArray]:
    """What the exported `model` takes, by name, for the beats at `positions`."""
    if model.sequence:
        found = candidates_of(model, [recording], [checked_positions(positions, recording)], [])
        fields = Inputs.of(Candidates.join(list(found)), model.preprocessing.before)._asdict()
    else:
        windows, context = model.inputs(recording, positions)
        fields = {"windows": windows, **context._asdict()}
    return {name: own.cpu().contiguous().numpy() for name, own in fields.items() if own is not None}


def _sample(model: Model) -> dict[str, Tensor]:
    patient = simulate(0, 90, ectopy=2)
    recording = Recording.from_array(patient.signal, patient.fs)
    recording = replace(recording, others=(Recording.from_array(-patient.signal, patient.fs),))
    beats = patient.annotations.beats().samples
    arrays = onnx_inputs(model, recording, beats)
    return {name: torch.from_numpy(values) for name, values in arrays.items()}


def _serialized(model: Model, inputs: dict[str, Tensor]) -> bytes:
    free = torch.export.Dim.DYNAMIC
    by_lead = ("windows", "templates", "likeness") if model.sequence else ()
    shapes = [{0: free, 1: free} if name in by_lead else {0: free} for name in inputs]
    try:
        with _quiet():
            program = torch.onnx.export(
                _Flat(model).eval(),
                (list(inputs.values()),),
                input_names=list(inputs),
                output_names=["scores", "artefact", "fibrillation"][: 3 if model.sequence else 1],
                dynamic_shapes=(shapes,),
                opset_version=OPSET,
                dynamo=True,
                verbose=False,
            )
    except torch.onnx.OnnxExporterError as error:
        cause = str(error.__cause__ or error).strip().splitlines()[0]
        raise EcgtorchError(f"the model cannot be exported: {cause}") from error
    assert program is not None
    proto = program.model_proto
    for node in proto.graph.node:  # stack traces, with the paths of this installation
        del node.metadata_props[:]
    description = {"classes": model.classes, **asdict(model.preprocessing)}
    proto.metadata_props.add(key="ecgtorch", value=json.dumps(description))
    return proto.SerializeToString()


@contextmanager
def _quiet() -> Iterator[None]:
    """The exporter reports on its own workings, which tells a user nothing."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logging.disable(before)
