"""The checks that follow labelling, in their order."""

from dataclasses import replace

import torch

from ecgtorch.findings.beats import LabelledBeats
from ecgtorch.io import Recording
from ecgtorch.models.plausibility.no_ecg import emptied, is_no_ecg
from ecgtorch.models.plausibility.rate import rate_notes


def checked(
    recording: Recording, found: LabelledBeats, device: torch.device, *, were_given: bool
) -> LabelledBeats:
    """`found`, whose waves are measured: as it is, with a note on the rate, or emptied."""
    # The rate comes first: an ECG that is read too slowly is as smooth as a pulse.
    if notes := rate_notes(recording, found, device):
        return replace(found, notes=found.notes + notes)
    return emptied(found) if not were_given and is_no_ecg(recording, found) else found
