"""Blocked P waves, by their shape and timing. Times count samples at the delineator's rate."""

import numpy as np
from numpy.typing import NDArray

from ecgtorch.models.conduction.questions import may_hold_block, usual_around
from ecgtorch.models.conduction.templates import LONGEST_PR, Signal, Template
from ecgtorch.models.waves.network import RATE

_SEEN, _SURE = 0.6, 0.8  # correlations with the usual P wave
_SMALLEST, _LARGEST = 0.5, 1.9  # of its size
_QRS_BEFORE, _QRS_AFTER, _T_END = 0.07 * RATE, 0.16 * RATE, 0.5 * RATE
_T_PEAK_S, _LATEST_T_PEAK_S = 0.41, 0.55  # the first at 60 a minute; a T wave peaks before them
_SHORTEST_CYCLE, _LONGEST_CYCLE = 0.4 * RATE, 1.7 * RATE
_SLACK, _SLACK_IF_HIDDEN, _SLACK_IF_DOUBLED = 0.2, 0.1, 0.14  # of a cycle
_LONG, _DOUBLED, _OVER_DOUBLED = 1.65, 1.75, 2.4  # times the intervals nearby
_CYCLES_AWAY = np.array([-3, -2, -1, 1, 2, 3])
_AFTERWARDS = np.rint(np.array([0.2, 0.27]) * RATE).astype(np.int64)
_QUIET = 0.7  # of the P wave's size

Places = NDArray[np.int64]
Beats = NDArray[np.float64]


def blocked_p_waves(signal: Signal, beats: Beats, template: Template, *, on_t: bool) -> Places:
    """Where a wave like `template` comes on time between two `beats`, and neither follows it.

    A T wave is often like a P wave. Without `on_t`, a wave that may be one counts only in an
    interval that is far longer than those around it.
    """
    sizes = template.sizes(signal)
    middle = sizes[1:-1]
    places = ((middle > _SMALLEST) & (middle > sizes[:-2]) & (middle >= sizes[2:])).nonzero()[0] + 1
    since, until = _from_beats(places, beats)
    is_clear = (sizes[places] < _LARGEST) & (since > _QRS_AFTER) & (until > _QRS_BEFORE)
    places, since, until = places[is_clear], since[is_clear], until[is_clear]
    likeness = sizes[places] / template.unrest(signal, places)
    is_seen = likeness > _SEEN
    is_lone = is_seen & (until > LONGEST_PR) & np.isfinite(since + until)
    if not is_lone.any():
        return places[:0]
    lone, likeness, since, until = (part[is_lone] for part in (places, likeness, since, until))

    interval = since + until
    usual = usual_around(np.diff(beats), beats.searchsorted(lone) - 1)
    stretch = interval / usual
    is_past_t = since / RATE > np.minimum(_T_PEAK_S * np.sqrt(interval / RATE), _LATEST_T_PEAK_S)
    in_step = (likeness > _SURE) & (on_t | is_past_t | (stretch > _LONG))
    in_step &= may_hold_block(interval / RATE, usual / RATE)
    on_time = _is_midway(lone, places[is_seen], beats)
    if on_t and _SHORTEST_CYCLE < template.cycle < _LONGEST_CYCLE:
        on_time |= _keeps_cycle(lone, places[is_seen], template.cycle)
    in_step &= on_time
    # Where just one beat is missing, the beats say where its P wave must be: a faint one will do.
    is_due = np.abs(until - interval / 2 - template.lead_time) < _SLACK_IF_DOUBLED * interval / 2
    lone = lone[in_step | (is_due & (stretch > _DOUBLED) & (stretch < _OVER_DOUBLED))]
    # A beat that the detector missed follows its P wave all the same, and flutter never rests.
    unrest = np.max([template.unrest(signal, lone + delay) for delay in _AFTERWARDS], 0)
    return lone[unrest < _QUIET * sizes[lone]]


def _from_beats(places: NDArray, beats: Beats) -> tuple[NDArray, NDArray]:
    """The time since the beat before each place, and until the beat after it."""
    edges, after = np.concatenate([[-np.inf], beats, [np.inf]]), beats.searchsorted(places)
    return places - edges[after], edges[after + 1] - places


def _keeps_cycle(lone: Places, seen: Places, cycle: float) -> NDArray[np.bool_]:
    """Whether `seen` waves lie whole cycles away. In complete block the beats hide half of them."""
    due = lone[:, None] + cycle * _CYCLES_AWAY
    first, last = (seen.searchsorted(due + side * _SLACK_IF_HIDDEN * cycle) for side in (-1, 1))
    return 2 * (last > first).sum(1) >= len(_CYCLES_AWAY)


def _is_midway(lone: Places, seen: Places, beats: Beats) -> NDArray[np.bool_]:
    """Whether each lies midway between two of `seen`, or would but for one that a beat hides."""
    padded, rows = np.concatenate([[np.nan] * 2, seen, [np.nan]]), seen.searchsorted(lone)
    before, after = lone - padded[[rows, rows + 1]], padded[rows + 3] - lone
    # The last but one counts too, where the last may be a T wave.
    before[0, _from_beats(np.nan_to_num(padded[rows + 1]), beats)[0] > _T_END] = np.nan

    def agree(one: NDArray, other: NDArray, slack: float) -> NDArray[np.bool_]:
        cycle = (one + other) / 2
        is_sinus = (cycle > _SHORTEST_CYCLE) & (cycle < _LONGEST_CYCLE)
        return is_sinus & (np.abs(one - other) < slack * cycle)

    def is_hidden(places: NDArray) -> NDArray[np.bool_]:
        since, until = _from_beats(np.nan_to_num(places), beats)
        return (since < _T_END) | (until < 2 * _QRS_BEFORE)

    hides_before, hides_after = is_hidden(lone - before / 2), is_hidden(lone + after / 2)
    midway = agree(before, after, _SLACK)
    midway |= agree(before / 2, after, _SLACK_IF_HIDDEN) & hides_before
    midway |= agree(before, after / 2, _SLACK_IF_HIDDEN) & hides_after
    return midway[0] | midway[1]
