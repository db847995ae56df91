"""One recording under review: its corrections, its groups, and its files."""

import threading
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core import spans
from ecgtorch.core.errors import EcgtorchError, require_choice
from ecgtorch.findings.beats import LabelledBeats
from ecgtorch.findings.corrections import ACTIONS, Corrections, correction_of
from ecgtorch.findings.corrections.base import Correction, OfBeats, span_of
from ecgtorch.findings.corrections.split import Split
from ecgtorch.io.recording import Recording
from ecgtorch.results.origin import Origin
from ecgtorch.results.stored import CORRECTIONS, Stored
from ecgtorch.review.groups import Grouping

_STATES_KEPT = 24  # so that undoing is quick; a day's takes 2 MB
_QUIET_S, _RETRY_S = 1.0, 3.0


class OutdatedError(EcgtorchError):
    """A change was asked for by a page that had not seen the latest one."""


class State(NamedTuple):
    """What some corrections lead to. It is never modified."""

    beats: LabelledBeats
    groups: NDArray[np.int64]
    """For each of the model's beats."""
    order: tuple[int, ...]
    last: Correction | None = None


class Session:
    """A change counts only once it is in the corrections file. The other outputs follow it."""

    def __init__(
        self,
        stored: Stored,
        recording: Recording,
        model_beats: LabelledBeats,
        origin: Origin,
        n_groups: int,
    ) -> None:
        self.stored, self.recording = stored, recording
        self.model_beats, self.origin = model_beats, origin
        self._source = origin.source.seen_from(stored.folder) if origin.source else {}
        self.lock = threading.RLock()
        self.revision = 0
        self.written = 0
        """The revision that the outputs hold."""
        self.write_error = ""
        self._grouping = Grouping(recording, model_beats)
        groups = self._grouping.into(n_groups)
        first = State(model_beats, groups, tuple(range(groups.max(initial=-1) + 1)))
        self._states = {0: first}
        self._stamp = self._stamp_now()
        self.corrections = stored.corrections(recording) or Corrections(recording)
        if self._stamp and self.corrections.source != self._source:  # the recording has moved
            self._save(self.corrections)
        self.state = self._state_after(self.corrections.edits)
        self._changed, self._closing = threading.Event(), threading.Event()
        self._writer = threading.Thread(target=self._follow_changes, daemon=True)

    def __enter__(self) -> "Session":
        self._writer.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._closing.set()
        self._changed.set()
        self._writer.join()
        with self.lock:
            self._write_outputs()

    def change(self, request: dict[str, Any]) -> None:
        """Make the change that a page asks for: an edit's fields, or `undo` or `redo`.

        An edit may name a `group` in place of its samples, or the `start` and `stop` around them.
        """
        with self.lock:
            self.notice_other_writers()
            if request.get("revision") != self.revision:
                raise OutdatedError("The recording was changed elsewhere just now. Look again.")
            new = copy(self.corrections)
            edits, undone, action = new.edits, new.undone, request.get("action")
            if action == "undo" and edits:
                new.edits, new.undone = edits[:-1], [*undone, edits[-1]]
            elif action == "redo" and undone:
                new.edits, new.undone = [*edits, undone[-1]], undone[:-1]
            elif action in ("undo", "redo"):
                raise EcgtorchError(f"There is nothing to {action}.")
            else:
                new.edits, new.undone = [*edits, self._edit(request)], []
            state = self._state_after(new.edits)
            self._save(new)
            self._adopt(new, state)

    def notice_other_writers(self) -> None:
        """Take over what a program or a second server has saved, and so never overwrite it."""
        with self.lock:
            if (stamp := self._stamp_now()) == self._stamp:
                return
            if (saved := self.stored.corrections(self.recording)) is None:
                self._save(self.corrections)
            else:
                self._stamp = stamp
                self._adopt(saved, self._state_after(saved.edits))

    def members(self, group: object) -> NDArray[np.intp]:
        """Indices among the model's beats."""
        state = self.state
        require_choice("group", group, state.order)
        return np.flatnonzero(state.groups == group)

    def _edit(self, request: dict[str, Any]) -> Correction:
        beats, fields = self.model_beats, dict(request)
        require_choice("action", request.get("action"), ACTIONS)
        if "group" in request:
            members = self.members(request["group"])
            if request["action"] == Split.action:
                if not len(self._grouping.split(members)):
                    raise EcgtorchError("This group cannot be split any further.")
                members = members[:1]
            elif not len(members := members[~self.settled()[members]]):
                raise EcgtorchError("Every beat of this group has been corrected one by one.")
            fields |= {"samples": beats.samples[members], "group": True}
        elif "start" in request and issubclass(ACTIONS[request["action"]], OfBeats):
            present = self.state.beats.samples
            fields["samples"] = present[spans.covers(span_of(request, beats.n_samples), present)]
            if not len(fields["samples"]):
                raise EcgtorchError("There is no beat in this stretch.")
        return correction_of(fields, beats.n_samples)

    def settled(self) -> NDArray[np.bool_]:
        """The model's beats that the user has dealt with on the signal, which outranks a group."""
        beats = self.model_beats
        settled = np.zeros(len(beats), bool)
        for edit in self.corrections.edits:
            settled[edit.settles(beats)] = True
        return settled

    def _state_after(self, edits: Sequence[Correction]) -> State:
        """From the latest state that is still kept, and lies on the way."""
        self._states = {
            count: state
            for count, state in self._states.items()
            if not count or (count <= len(edits) and state.last is edits[count - 1])
        }
        for count in range(max(self._states), len(edits)):
            self._states[count + 1] = self._next(self._states[count], edits[count])
            if count >= _STATES_KEPT:
                self._states.pop(count + 1 - _STATES_KEPT, None)
        return self._states[len(edits)]

    def _next(self, state: State, edit: Correction) -> State:
        groups, order = state.groups, state.order
        if isinstance(edit, Split) and len(groups):
            group = int(groups[np.abs(self.model_beats.samples - edit.samples[0]).argmin()])
            if len(half := self._grouping.split(np.flatnonzero(groups == group))):
                groups, place = groups.copy(), order.index(group) + 1
                groups[half] = len(order)
                order = (*order[:place], len(order), *order[place:])
        return State(edit.apply(state.beats), groups, order, edit)

    def _save(self, corrections: Corrections) -> None:
        corrections.source = self._source
        try:
            corrections.save(self.stored.path(CORRECTIONS))
        except EcgtorchError as error:
            raise OSError(str(error)) from error
        self._stamp = self._stamp_now()

    def _adopt(self, corrections: Corrections, state: State) -> None:
        self.corrections, self.state, self.revision = corrections, state, self.revision + 1
        self._changed.set()

    def _stamp_now(self) -> tuple[int, ...]:
        with suppress(OSError):
            found = self.stored.path(CORRECTIONS).stat()
            return found.st_ino, found.st_mtime_ns, found.st_size
        return ()

    def _follow_changes(self) -> None:
        """A day's outputs take a second to write, so that waits for a lull."""
        while True:
            self._changed.wait(_RETRY_S if self.write_error else None)
            self._changed.clear()
            if self._closing.wait(_QUIET_S):
                return
            if not self._changed.is_set():
                try:
                    self._write_outputs()
                except (EcgtorchError, OSError) as error:
                    self.write_error = str(error)

    def _write_outputs(self) -> None:
        with self.lock:
            revision, beats = self.revision, self.state.beats
        if revision != self.written:
            self.stored.write(self.recording, self.model_beats, self.origin, corrected=beats)
            self.written, self.write_error = revision, ""
