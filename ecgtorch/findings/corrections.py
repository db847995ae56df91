"""A user's corrections of one recording, and the file that keeps them."""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.core.events import Episode
from ecgtorch.findings.edits import Edit
from ecgtorch.findings.result import LabelledBeats
from ecgtorch.io.atomic import atomic
from ecgtorch.io.recording import Recording

__all__ = ["Corrections"]

FORMAT_VERSION = 1
_STRETCHES, _STRETCH_SAMPLES = 8, 2048


class Corrections:
    """Changes to the beats and episodes of `recording`, in the order that they were made.

    Places are samples of the recording, so the same corrections apply to any model's result.
    """

    def __init__(self, recording: Recording) -> None:
        self.edits: list[Edit] = []
        self.undone: list[Edit] = []
        """What can be redone, the next one last."""
        self.source: dict[str, Any] = {}
        """Where the recording lies and how it is read, for fine-tuning."""
        self._name, self._fs, self._n_samples = recording.name, recording.fs, recording.n_samples
        self._fingerprints = _fingerprints(recording)

    def label(self, samples: ArrayLike, label: str) -> None:
        """Give the beats at `samples` a label, N S V F or Q. Where there is no beat, add one."""
        self._add(action="label", samples=samples, label=label)

    def delete(self, samples: ArrayLike) -> None:
        """The marks at `samples` are no beats."""
        self._add(action="delete", samples=samples)

    def mark_unreadable(self, start: int, stop: int) -> None:
        """The samples from `start` up to `stop` hold no beat and no episode that can be read."""
        self._add(action="unreadable", start=start, stop=stop)

    def dismiss(self, episode: Episode) -> None:
        """That stretch is not in the episode's rhythm. Its beats keep their labels."""
        self._add(action="dismiss", rhythm=episode.rhythm, start=episode.start, stop=episode.stop)

    def apply(self, beats: LabelledBeats) -> LabelledBeats:
        """`beats`, which stay as they are, with all the corrections made."""
        if beats.n_samples != self._n_samples:
            raise EcgtorchError(f"the beats are from another recording than {self._name}")
        for edit in self.edits:
            beats = edit.apply(beats)
        return beats

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the file whole, and return once the disk has it."""
        recording = {"name": self._name, "fs": self._fs, "n_samples": self._n_samples}
        parts = {
            "format_version": FORMAT_VERSION,
            "recording": json.dumps(recording | {"fingerprints": self._fingerprints}),
            "source": json.dumps(self.source),
            "corrections": _lines(self.edits),
            "undone": _lines(self.undone),
        }
        text = "{\n" + ",\n".join(f' "{key}": {value}' for key, value in parts.items()) + "\n}\n"
        with atomic(Path(path)) as scratch, scratch.open("wb") as file:
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):  # not every system can flush a folder's list of names
            folder = os.open(Path(path).parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    @classmethod
    def load(cls, path: str | os.PathLike[str], recording: Recording) -> "Corrections":
        """Read a `STEM.corrections.json`. One that was made on another recording is refused."""
        own = cls(recording)
        try:
            stored = json.loads(Path(path).read_bytes())
            if stored["format_version"] > FORMAT_VERSION:
                raise EcgtorchError(
                    f"has the newer format version {stored['format_version']}, and this ecgtorch "
                    f"reads up to {FORMAT_VERSION}; upgrade ecgtorch"
                )
            own._recognise(stored["recording"])
            own.source = dict(stored.get("source", {}))
            own.edits, own.undone = (
                [Edit.of(fields, recording.n_samples) for fields in edits]
                for edits in (stored["corrections"], stored.get("undone", []))
            )
        except EcgtorchError as error:
            raise EcgtorchError(f"{path}: {error}") from None
        except OSError as error:
            raise EcgtorchError(f"{path}: cannot be read: {error.strerror}") from error
        except (ValueError, LookupError, TypeError, RecursionError) as error:
            cause = f"it has no {error}" if isinstance(error, KeyError) else error
            raise EcgtorchError(f"{path}: is damaged or holds no corrections: {cause}") from error
        return own

    def _recognise(self, stored: dict[str, Any]) -> None:
        """One lead in common is enough, since `--lead` may have changed."""
        theirs, ours = list(stored["fingerprints"]), self._fingerprints
        if stored["n_samples"] != self._n_samples or not (theirs == ours or {*theirs} & {*ours}):
            raise EcgtorchError(
                f"holds corrections of another recording, or another lead, than this {self._name}; "
                "choose another --out, or move that file away"
            )
        self._fingerprints = list(dict.fromkeys(theirs + ours))

    def _add(self, **fields: object) -> None:
        self.edits.append(Edit.of(fields, self._n_samples))
        self.undone.clear()


def _lines(edits: list[Edit]) -> str:
    return "[\n  " + ",\n  ".join(edit.line for edit in edits) + "\n ]" if edits else "[]"


def _fingerprints(recording: Recording) -> list[str]:
    """Of where each lead rises, which no change of name, unit or file format alters."""
    last = max(recording.n_samples - _STRETCH_SAMPLES, 0)
    starts = [last * number // (_STRETCHES - 1) for number in range(_STRETCHES)]
    found = []
    for lead in (recording, *recording.others):
        samples = np.concatenate([lead.samples(at, at + _STRETCH_SAMPLES) for at in starts])
        if (rises := samples[1:] > samples[:-1]).any():  # a flat line is no one's own
            found.append(hashlib.sha256(rises.tobytes()).hexdigest()[:16])
    return found
