"""A recording without the pacing spikes that could pass for beats."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core.spans import Spans
from ecgtorch.io.recording import Recording, Samples
from ecgtorch.models.conduction.spikes import first_leads

_ANSWER_S = 0.15  # after a spike, in which the ventricles answer it
_WIDE = 0.3  # the answer's mean distance from the baseline, of its greatest
_TALLEST = 3.0  # a spike's height, of its answer's
_LEAST_ANSWER = 0.22  # of the larger ones nearby; a fusion beat may be that small
_SECTION_S = 300.0


def without_spikes(recording: Recording, spikes: Spans) -> Recording:
    """`recording` with a straight line across `spikes`, in every lead.

    A modest spike stays where it starts a wide complex: the model knows a paced beat by it.
    """
    if not len(spikes):
        return recording
    leads = first_leads(recording)
    cuts = np.diff(spikes[:, 0] // round(_SECTION_S * recording.fs)).nonzero()[0] + 1
    stays = np.concatenate([_start_wide_beats(leads, part) for part in np.split(spikes, cuts)])

    def blanked(lead: Recording) -> Recording:
        return replace(lead, _fetch=partial(_bridged, lead, spikes[~stays]))

    return replace(blanked(recording), others=tuple(map(blanked, recording.others)))


def _start_wide_beats(leads: Sequence[Recording], spikes: Spans) -> NDArray[np.bool_]:
    answer, (first, last) = round(_ANSWER_S * leads[0].fs), spikes[[0, -1], [0, 1]]
    signal = np.stack([lead.samples(first, last + answer) for lead in leads])
    starts, stops = (spikes - first).T[..., None]
    baseline = signal[:, starts]

    def distances(places: NDArray[np.int64]) -> Samples:
        with np.errstate(invalid="ignore", over="ignore"):
            apart = np.abs(signal.take(places, axis=1, mode="clip") - baseline)
        return np.where(np.isfinite(apart), apart, 0).sum(0)

    heights = distances(np.minimum(starts + np.arange((stops - starts).max()), stops)).max(1)
    answers = distances(stops + np.arange(answer))
    peaks = answers.max(1)
    is_answered = peaks > _LEAST_ANSWER * np.quantile(peaks, 0.75)
    if not is_answered.any():
        return is_answered
    # One verdict for all, since beats that differ by a spike would be taken for ectopic ones.
    sizes = np.stack([heights, answers.mean(1)])[:, is_answered] / peaks[is_answered]
    height, width = np.median(sizes, axis=1)
    return is_answered & (height < _TALLEST) & (width > _WIDE)


def _bridged(lead: Recording, spikes: Spans, start: int, stop: int) -> Samples:
    spikes = spikes[spikes[:, 1].searchsorted(start) : spikes[:, 0].searchsorted(stop)]
    if not len(spikes):
        return lead.samples(start, stop)
    first = min(start, spikes[0, 0])
    signal = lead.samples(first, max(stop, spikes[-1, 1] + 1)).copy()
    ends = spikes - first
    lengths = ends[:, 1] - ends[:, 0]
    places = np.arange(lengths.sum()) + np.repeat(ends[:, 1] - lengths.cumsum(), lengths)
    signal[places] = np.interp(places, ends.ravel(), signal[ends.ravel()])
    return signal[start - first : stop - first]
