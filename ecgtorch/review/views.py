"""What the page is sent: the recording, the state of the review, a card, and tiles of signal."""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core.events import EVENT_KINDS
from ecgtorch.core.labels import LABELS
from ecgtorch.findings import wording
from ecgtorch.findings.beats import UNSURE_BELOW
from ecgtorch.io.recording import Recording
from ecgtorch.report.traces import BEAT_TIMES, read_trace, windows_at
from ecgtorch.review.features import timing_of
from ecgtorch.review.session import Session

_TILE_S = 20
_OVERLAID, _LEADS_OVERLAID, _IN_CONTEXT, _CONTEXT_S = 20, 2, 3, 2.0
_SCALE_BEATS = 40


class Views:
    def __init__(self, session: Session) -> None:
        self._session, self._recording = session, session.recording
        self._leads = [self._recording, *self._recording.others]
        self._beats = beats = session.model_beats
        self._timing = timing_of(beats) if len(beats) else np.empty((3, 0))

    def recording(self) -> dict[str, Any]:
        recording = self._recording
        length = wording.span(recording.duration)
        return {
            "name": recording.name,
            "about": f"{length} · {recording.fs:.6g} Hz · model {self._session.origin.model}",
            "notes": list(self._beats.notes),
            "fs": recording.fs,
            "samples": recording.n_samples,
            "tileSeconds": _TILE_S,
            "labels": wording.NAMES,
            "unsureBelow": UNSURE_BELOW,
            "events": {name: {"colour": kind.colour} for name, kind in EVENT_KINDS.items()},
            "leads": [
                {"name": lead.lead, "calibrated": lead.unit == "mV", **self._reach(lead)}
                for lead in self._leads
            ],
        }

    def status(self) -> dict[str, Any]:
        session = self._session
        return {
            "revision": session.revision,
            "written": session.written == session.revision,
            "writeError": session.write_error,
        }

    def state(self) -> bytes:
        """Every beat as it is now. A day's are 1.5 MB, and the page then needs no other help."""
        with self._session.lock:
            beats, groups, order, _ = self._session.state
            corrections, status = self._session.corrections, self.status()
            settled = self._session.settled()
        model = self._beats.samples
        places = np.searchsorted(model, beats.samples)
        is_models = np.append(model, -1)[places] == beats.samples

        def models(column: NDArray, for_added: float) -> NDArray:
            return np.where(is_models, np.append(column, 0)[places], for_added)

        sizes = np.bincount(groups).tolist()
        sums = np.bincount(groups, model).tolist()
        head = status | {
            "undo": len(corrections.edits),
            "redo": len(corrections.undone),
            "unreadable": beats.unreadable.tolist(),
            "episodes": [vars(episode) for episode in beats.episodes],
            # The key changes with a group's members, and tells the page to ask for a new card.
            "groups": [{"id": g, "size": sizes[g], "key": f"{sizes[g]}:{sums[g]}"} for g in order],
        }
        by_user = np.zeros(len(beats)) if beats.by_user is None else beats.by_user
        labels = np.zeros(128, np.uint8)
        labels[list(map(ord, LABELS))] = range(len(LABELS))
        columns = {
            "samples": beats.samples.astype("<f8"),
            "group": models(groups, -1).astype("<i2"),
            "label": labels[beats.labels.astype("U1").view(np.uint32)],
            "confidence": (100 * models(self._beats.confidence, 1)).astype("u1"),
            # 0 is the model, 1 the user with its group, and 2 the user on the signal.
            "setBy": (by_user * (1 + models(settled, 1))).astype("u1"),
        }
        return _packed(head, columns)

    def card(self, group: int, draw: int) -> bytes:
        """Random beats of a group, overlaid, and the first few of them among their neighbours."""
        members = self._session.members(group)
        rng = np.random.default_rng([group, draw])
        drawn = rng.choice(members, min(len(members), _OVERLAID), replace=False)
        times = self._beats.times[drawn]
        arrays = {
            f"overlay{number}": windows_at(lead, times).astype("<f4")
            for number, lead in enumerate(self._leads[:_LEADS_OVERLAID])
        }
        examples = []
        for number, time in enumerate(np.sort(times[:_IN_CONTEXT]).tolist()):
            span, arrays[f"example{number}"] = _trace(
                self._recording, time - _CONTEXT_S, time + _CONTEXT_S
            )
            examples.append({"sample": round(time * self._recording.fs), **span})
        before, after, usual = self._timing[:, members]
        head = {
            "examples": examples,
            "window": {"start": BEAT_TIMES[0], "stop": BEAT_TIMES[-1], "points": len(BEAT_TIMES)},
            "before": np.median(before),
            "after": np.median(after),
            "early": 1 - np.median(before / usual),
            "confidence": float(self._beats.confidence[members].mean()),
        }
        return _packed(head, arrays)

    def tile(self, number: int) -> bytes:
        """With a little of its neighbours, so that the traces join."""
        start, stop = number * _TILE_S - 0.05, (number + 1) * _TILE_S + 0.05
        spans, traces = zip(*(_trace(lead, start, stop) for lead in self._leads), strict=True)
        return _packed(spans[0], {f"lead{number}": trace for number, trace in enumerate(traces)})

    def _reach(self, lead: Recording) -> dict[str, float]:
        """How far the usual beats, and the larger ones, go above and below the baseline."""
        beats, reaches = self._beats, []
        kinds = [beats.times[beats.labels == label] for label in LABELS]
        for times in sorted(filter(len, kinds), key=len, reverse=True) or [
            np.linspace(0, lead.duration, _SCALE_BEATS)
        ]:
            if len(windows := windows_at(lead, times[:: len(times) // _SCALE_BEATS + 1])):
                reaches.append(np.median([windows.max(1), -windows.min(1)], axis=1))
        usual = reaches[0].sum() if reaches else 0
        if not usual:
            return {"high": 0.5, "low": 0.5}
        high, low = np.max([reach for reach in reaches if reach.sum() <= 3 * usual], axis=0)
        return {"high": float(high), "low": float(low)}


def _trace(lead: Recording, start: float, stop: float) -> tuple[dict[str, float], NDArray]:
    """Values that are evenly spaced, to within a few milliseconds, between two times."""
    times, values = read_trace(lead, start, stop)
    ends = (times[0], times[-1]) if len(times) else (start, stop)
    return {"start": float(ends[0]), "stop": float(ends[1])}, values.astype("<f4")


def _packed(head: dict[str, Any], arrays: dict[str, NDArray]) -> bytes:
    """A line of JSON that lists the arrays, and then their bytes."""
    layout = [[name, array.dtype.name, array.nbytes] for name, array in arrays.items()]
    line = json.dumps(head | {"arrays": layout}).encode() + b"\n"
    return b"".join([line, *(array.tobytes() for array in arrays.values())])
