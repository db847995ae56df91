"""The detector, then the network across beats, over recordings of any length and number."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

import numpy as np
import torch
from numpy.typing import NDArray

from ecgtorch.io import Recording
from ecgtorch.models.detectors import heap
from ecgtorch.models.detectors.learned import LearnedDetector
from ecgtorch.models.detectors.survey import Survey
from ecgtorch.models.model import Model
from ecgtorch.models.model_file import detector_for
from ecgtorch.models.preprocessing import patient
from ecgtorch.models.sequence.candidates import Candidates
from ecgtorch.models.sequence.decisions import Analysis, around_given, decide
from ecgtorch.models.sequence.inputs import Inputs

CHUNK_BEATS = 12_000
"""Beats that are labelled at once: enough to share among cores, and few enough for the cache."""
_CONTEXT = 224  # beats on either side that a label depends on, at most
_MANY_BEATS = 250_000


def analyse(
    model: Model, recordings: Sequence[Recording], given: Sequence[NDArray] | None = None
) -> list[Analysis]:
    """What `model` finds in each recording.

    No result depends on the other recordings, or on where a long one is cut. `given` positions,
    sorted, are labelled in place of detected ones, and none is rejected.
    """
    each = [None if given is None else given[i] for i in range(len(recordings))]
    if model.sequence is None:
        return [_beat_by_beat(model, *pair) for pair in zip(recordings, each, strict=True)]
    detector = model.detector
    assert isinstance(detector, LearnedDetector)
    counts = [len(detector.leads_of(recording)) for recording in recordings]
    found = {}
    for _, group in groupby(sorted(range(len(counts)), key=counts.__getitem__), counts.__getitem__):
        numbers = list(group)
        positions = None if given is None else [given[i] for i in numbers]
        results = observe(model, [recordings[i] for i in numbers], positions)
        if sum(len(logits) for _, logits in results) > _MANY_BEATS:
            heap.give_back()
        for i, (survey, logits) in zip(numbers, results, strict=True):
            found[i] = decide(model, recordings[i], survey, logits, each[i])
    return [found[i] for i in range(len(recordings))]


def _beat_by_beat(model: Model, recording: Recording, given: NDArray | None) -> Analysis:
    positions, unreadable = detector_for(model)(recording)
    if given is not None:
        positions, unreadable = given, around_given(unreadable, given, recording)
    batches = model.preprocessing.beats(recording, positions, None, unreadable, model.device)
    return Analysis(positions, *model.predict(batches), unreadable)


def candidates_of(
    model: Model,
    recordings: Sequence[Recording],
    given: Sequence[NDArray] | None,
    surveys: list[Survey],
) -> Iterator[Candidates]:
    """The possible beats of recordings with as many leads, a tape at a time. `surveys` fills up."""
    assert isinstance(model.detector, LearnedDetector)
    for scan, numbers, parts in model.detector.sweep(recordings, given):
        surveys += parts
        if len(own := np.flatnonzero(numbers >= 0)):
            found = Candidates.of(scan, model.preprocessing.before, model.preprocessing.after)
            found = found._replace(pieces=torch.from_numpy(numbers).to(model.device))
            yield found.take(slice(None) if len(own) == len(numbers) else torch.from_numpy(own))


@torch.no_grad()
def observe(
    model: Model, recordings: Sequence[Recording], given: Sequence[NDArray] | None
) -> list[tuple[Survey, NDArray]]:
    """For each of recordings with as many leads, its survey and a row for each possible beat.

    A row has the logits of the classes, of an artefact and of fibrillation.
    """
    parts: list[Survey] = []
    scored = [np.empty((0, len(model.classes) + 2), np.float32)]
    for run, rows in _with_context(candidates_of(model, recordings, given, parts)):
        verdict = model.across_beats(Inputs.of(run, model.preprocessing.before))
        columns = [verdict.classes, verdict.fibrillation[:, None]]
        scored.append(torch.cat(columns, 1)[rows].float().cpu().numpy())
    surveys = [Survey.join(list(own)) for _, own in groupby(parts, lambda part: part.number)]
    ends = np.cumsum([len(survey.rough) for survey in surveys])
    return list(zip(surveys, np.split(np.concatenate(scored), ends[:-1]), strict=True))


def _with_context(parts: Iterable[Candidates]) -> Iterator[tuple[Candidates, slice]]:
    """Overlapping runs of beats, each with the rows that have all their context in it."""
    held: Candidates | None = None
    done = 0
    for part in parts:
        held = part if held is None else Candidates.join([held, part])
        while len(held.pieces) >= done + CHUNK_BEATS + _CONTEXT:
            stop = done + CHUNK_BEATS
            yield held.take(slice(stop + _CONTEXT)), slice(done, stop)
            # Templates belong to blocks of beats that are counted from a recording's first.
            keep = max(stop - _CONTEXT, 0)
            keep -= int((held.pieces[:keep] == held.pieces[keep]).sum()) % patient.BLOCK
            held, done = held.take(slice(keep, None)), stop - keep
    if held is not None:
        yield held, slice(done, None)
