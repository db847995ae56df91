"""Hashes by which a recording is known again."""

import hashlib
import zlib

import numpy as np

from ecgtorch.io.recording import Recording

_STRETCHES, _STRETCH_SAMPLES = 8, 2048
_SAMPLES_AT_ONCE = 1 << 18


def fingerprints(recording: Recording) -> list[str]:
    """A hash of where each lead rises, which no change of name, unit or file format alters.

    Recordings that share one are the same. A flat lead could be anyone's, and has none.
    """
    last = max(recording.n_samples - _STRETCH_SAMPLES, 0)
    starts = [last * number // (_STRETCHES - 1) for number in range(_STRETCHES)]
    found = []
    for lead in (recording, *recording.others):
        samples = np.concatenate([lead.samples(at, at + _STRETCH_SAMPLES) for at in starts])
        if (rises := samples[1:] > samples[:-1]).any():
            found.append(hashlib.sha256(rises.tobytes()).hexdigest()[:16])
    return found


def checksums(recording: Recording) -> list[str]:
    """Of each lead's name, rate and every sample, to tell whether it has changed at all."""
    leads = [recording, *recording.others]
    sums = [zlib.crc32(ascii((lead.lead, lead.fs, lead.unit)).encode()) for lead in leads]
    for start in range(0, recording.n_samples, _SAMPLES_AT_ONCE):
        for i, lead in enumerate(leads):
            samples = np.ascontiguousarray(lead.samples(start, start + _SAMPLES_AT_ONCE))
            sums[i] = zlib.crc32(samples.data, sums[i])
    return [f"{value:08x}" for value in sums]


def share_a_lead(first: list[str], second: list[str]) -> bool:
    """Of two lists of `fingerprints`. One lead is enough, since `--lead` may have changed."""
    return first == second or not set(first).isdisjoint(second)
