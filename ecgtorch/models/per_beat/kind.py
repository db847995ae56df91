"""How a model of single beats labels recordings, and what it exports."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from torch import Tensor

from ecgtorch.features import Context
from ecgtorch.findings.beats import LabelledBeats
from ecgtorch.io import Recording
from ecgtorch.models import model_file
from ecgtorch.models.kind import Kind, around_given, labelled
from ecgtorch.models.model import Model


@dataclass(frozen=True)
class PerBeatKind(Kind):
    batch_size: int | None = None
    trusts_given: bool = False
    """With given positions, take all the signal as readable and run no detector."""

    def analyse(
        self, model: Model, recordings: Sequence[Recording], given: Sequence[NDArray] | None
    ) -> list[LabelledBeats]:
        return [
            self._analyse(model, recording, None if given is None else given[i])
            for i, recording in enumerate(recordings)
        ]

    def export_inputs(
        self, model: Model, recording: Recording, positions: NDArray
    ) -> dict[str, Tensor]:
        windows, context = model.inputs(recording, positions)
        needed = {name: values for name, values in context._asdict().items() if values is not None}
        return {"windows": windows, **needed}

    def export_outputs(self, model: Model, inputs: Sequence[Tensor]) -> tuple[Tensor, ...]:
        windows, *context = inputs
        return (model(windows, Context(*context)),)

    def _analyse(self, model: Model, recording: Recording, given: NDArray | None) -> LabelledBeats:
        if given is not None and self.trusts_given:
            positions, unreadable = given, np.empty((0, 2), np.int64)
        else:
            positions, unreadable = model_file.detector_for(model)(recording)
            if given is not None:
                positions, unreadable = given, around_given(unreadable, given, recording)
        batches = model.preprocessing.beats(recording, positions, None, unreadable, model.device)
        confidence, best = model.scores(batches, self.batch_size).softmax(1).max(1)
        return labelled(model, recording, positions, best.numpy(), confidence.numpy(), unreadable)
