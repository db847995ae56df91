"""The steps for block and pacing, before and after a model labels the beats."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import torch

from ecgtorch.core.events import BLOCK
from ecgtorch.findings.beats import LabelledBeats
from ecgtorch.io import Recording
from ecgtorch.models.conduction.blanking import without_spikes
from ecgtorch.models.conduction.block import find_block
from ecgtorch.models.conduction.pacing import with_pacing, without_atrial_spikes
from ecgtorch.models.conduction.spikes import find_spikes


def with_conduction(
    label: Callable[[Sequence[Recording]], list[LabelledBeats]],
    recordings: Sequence[Recording],
    device: torch.device,
    *,
    keep_beats: bool,
) -> list[LabelledBeats]:
    """What `label` finds once pacing spikes are out of its way, with signs of block and pacing.

    `keep_beats` says that the user gave the beats, so that none may be dropped.
    """
    spikes = [find_spikes(recording) for recording in recordings]
    recordings = list(map(without_spikes, recordings, spikes))
    found = label(recordings)
    if not keep_beats:
        found = list(map(without_atrial_spikes, found, spikes))
    found = list(map(with_pacing, found, spikes))
    return [
        replace(beats, signs=beats.signs | {BLOCK: p_waves})
        for beats, p_waves in zip(found, find_block(recordings, found, device), strict=True)
    ]
