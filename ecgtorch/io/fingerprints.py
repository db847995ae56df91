"""Hashes by which a recording is known again."""

import hashlib
import zlib
from dataclasses import replace

import numpy as np

from ecgtorch.io.recording import Recording, Samples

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


class Checksum:
    """Of a lead's name, rate and every sample, to tell whether it has changed at all.

    Reading `watched` from start to end adds to it on the way, which spares a second reading.
    """

    def __init__(self, lead: Recording) -> None:
        self._lead, self._done = lead, 0
        self._sum = zlib.crc32(ascii((lead.lead, lead.fs, lead.unit)).encode())
        self.watched = replace(lead, _fetch=self._fetch)

    def value(self) -> str:
        for start in range(self._done, self._lead.n_samples, _SAMPLES_AT_ONCE):
            self.watched.samples(start, start + _SAMPLES_AT_ONCE)
        return f"{self._sum:08x}"

    def _fetch(self, start: int, stop: int) -> Samples:
        samples = self._lead.samples(start, stop)
        if start <= self._done < stop:
            fresh = np.ascontiguousarray(samples[self._done - start :])
            self._sum, self._done = zlib.crc32(fresh.data, self._sum), stop
        return samples


def share_a_lead(first: list[str], second: list[str]) -> bool:
    """Of two lists of `fingerprints`. One lead is enough, since `--lead` may have changed."""
    return first == second or not set(first).isdisjoint(second)
