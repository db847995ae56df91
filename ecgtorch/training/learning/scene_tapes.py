"""Joins scenes into tapes, with the same preprocessing as recordings get."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray

from ecgtorch.data.augmentation.scene import Scene
from ecgtorch.io import Recording
from ecgtorch.models.preprocessing.conditioning import Conditioned
from ecgtorch.models.preprocessing.tape import RATE, Tape, whole_blocks

_TAPE_SAMPLES = 1 << 18


class SceneTape(NamedTuple):
    tape: Tape
    scenes: list[Scene]
    ratios: list[float]
    """For each scene, how many samples of the tape one of its samples becomes."""

    def marks(self) -> NDArray[np.float64]:
        """All the scenes' positions, as samples of the tape."""
        pairs = zip(self.scenes, self.ratios, strict=True)
        return self.tape.places_of([scene.positions * ratio for scene, ratio in pairs])

    def tracks_at(self, name: str, places: NDArray, outside: int) -> NDArray[np.int8]:
        """The scenes' track `name` at sorted samples of the tape."""
        leading = getattr(self.scenes[0], name).shape[:-1]
        values = np.full((*leading, len(places)), outside, np.int8)
        for scene, ratio, ends in zip(self.scenes, self.ratios, self.tape.spans, strict=True):
            rows = slice(*np.searchsorted(places, ends))
            scene_samples = ((places[rows] - ends[0]) / ratio).astype(np.int64)
            values[..., rows] = getattr(scene, name).take(scene_samples, -1, mode="clip")
        return values


def on_tapes(scenes: Iterable[Scene], device: torch.device) -> Iterator[SceneTape]:
    """Join scenes with the same number of leads into tapes that fit the CPU's cache."""
    waiting: dict[int, list[Scene]] = {}
    for scene in scenes:
        held = waiting.setdefault(len(scene.leads), [])
        held.append(scene)
        if sum(map(len, held)) > _TAPE_SAMPLES:
            yield _taped(waiting.pop(len(scene.leads)), device)
    yield from (_taped(held, device) for held in waiting.values())


def _taped(scenes: list[Scene], device: torch.device) -> SceneTape:
    pieces, ratios = [], []
    for scene in scenes:
        recordings = [Recording.from_array(lead, scene.fs) for lead in scene.leads]
        leads = [Conditioned(lead, RATE, clean=True, device=device) for lead in recordings]
        pieces.append(
            torch.stack(
                [
                    lead_signal.samples(0, whole_blocks(lead_signal.n_samples))
                    for lead_signal in leads
                ]
            )
        )
        ratios.append(leads[0].ratio)
    return SceneTape(Tape.of(pieces), scenes, ratios)
