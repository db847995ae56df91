"""Bedside alarms, scored as in the 2015 PhysioNet/CinC Challenge (Clifford et al. 2015)."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ecgtorch.core.events import BRADYCARDIA, PAUSE, TACHYCARDIA, V_RUN, VT_VF, Event
from ecgtorch.scoring.ec57 import Ratio

ALARMS = {
    "Asystole": (PAUSE,),
    "Bradycardia": (BRADYCARDIA,),
    "Tachycardia": (TACHYCARDIA, VT_VF),
    "Ventricular_Tachycardia": (VT_VF, V_RUN),
    "Ventricular_Flutter_Fib": (VT_VF,),
}
"""Each type of alarm, as the challenge's headers name it, and the kinds of event that uphold it."""

_BEFORE_S, _AFTER_S = 20.0, 3.0  # around the alarm
_SHORTEST_ASYSTOLE_S = 3.5
_FEWEST_VT_BEATS, _SLOWEST_VT_BPM = 4, 100
_COST_OF_A_MISS = 5


class Verdict(NamedTuple):
    alarm: str
    is_true: bool
    """By the challenge's experts."""
    is_upheld: bool


def upholds(events: Iterable[Event], alarm: str, at_s: float) -> bool:
    """Whether one of `events` bears out an alarm of that type, which sounded at `at_s`."""
    return any(
        event.kind in ALARMS[alarm]
        and event.start_s <= at_s + _AFTER_S
        and event.end_s >= at_s - _BEFORE_S
        and _is_alarming(event)
        for event in events
    )


def upheld(verdicts: Sequence[Verdict], *, true: bool) -> Ratio:
    """How many of the true alarms, or of the false ones, are upheld."""
    answers = [verdict.is_upheld for verdict in verdicts if verdict.is_true == true]
    return Ratio(sum(answers), len(answers))


def score(verdicts: Sequence[Verdict]) -> float | None:
    """Right answers over all answers, where a missed true alarm counts five times."""
    right = sum(verdict.is_true == verdict.is_upheld for verdict in verdicts)
    missed = sum(verdict.is_true and not verdict.is_upheld for verdict in verdicts)
    return Ratio(right, len(verdicts) + (_COST_OF_A_MISS - 1) * missed).fraction


def _is_alarming(event: Event) -> bool:
    if event.kind == PAUSE:
        return event.end_s - event.start_s >= _SHORTEST_ASYSTOLE_S
    if event.kind == V_RUN:
        return event.beats >= _FEWEST_VT_BEATS and (event.rate_bpm or 0) > _SLOWEST_VT_BPM
    return True
