"""How a model with a network across beats labels recordings, and what it exports."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby

from numpy.typing import NDArray
from torch import Tensor

from ecgtorch.core.events import BLOCK, PACED
from ecgtorch.findings.beats import LabelledBeats
from ecgtorch.io import Recording
from ecgtorch.models.conduction.analysis import with_conduction
from ecgtorch.models.detectors import heap
from ecgtorch.models.kind import Kind
from ecgtorch.models.model import Model
from ecgtorch.models.sequence.candidates import Candidates
from ecgtorch.models.sequence.decisions import LOOKS_FOR, decide
from ecgtorch.models.sequence.inputs import Inputs
from ecgtorch.models.sequence.observing import candidates_of, detector_of, logits_of, observe
from ecgtorch.models.structure import Structure

_MANY_BEATS = 250_000


class SequenceKind(Kind):
    looks_for = *LOOKS_FOR, BLOCK, PACED
    outputs = "scores", "artefact", "fibrillation"
    inputs_by_lead = "windows", "templates", "likeness"
    checks_plausibility = True

    def method(self, structure: Structure) -> str:
        return "sequence"

    def analyse(
        self, model: Model, recordings: Sequence[Recording], given: Sequence[NDArray] | None
    ) -> list[LabelledBeats]:
        label = partial(self._label, model, given=given)
        return with_conduction(label, recordings, model.device, keep_beats=given is not None)

    def _label(
        self, model: Model, recordings: Sequence[Recording], given: Sequence[NDArray] | None
    ) -> list[LabelledBeats]:
        def n_leads(number: int) -> int:
            return len(detector_of(model).leads_of(recordings[number]))

        found = {}
        for _, group in groupby(sorted(range(len(recordings)), key=n_leads), n_leads):
            numbers = list(group)
            positions = None if given is None else [given[i] for i in numbers]
            observed = observe(model, [recordings[i] for i in numbers], positions)
            if sum(len(survey.rough) for survey, _ in observed) > _MANY_BEATS:
                heap.give_back()
            for i, (survey, logits) in zip(numbers, observed, strict=True):
                marks = None if given is None else given[i]
                found[i] = decide(model, recordings[i], survey, logits, marks)
        return [found[i] for i in range(len(recordings))]

    def export_inputs(
        self, model: Model, recording: Recording, positions: NDArray
    ) -> dict[str, Tensor]:
        candidates = Candidates.join(list(candidates_of(model, [recording], [positions], [])))
        return Inputs.of(candidates, model.preprocessing.before)._asdict()

    def export_outputs(self, model: Model, inputs: Sequence[Tensor]) -> tuple[Tensor, ...]:
        return tuple(logits_of(model, Inputs(*inputs)))
