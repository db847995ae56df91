"""From the networks' probabilities to what is reported."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray

from ecgtorch.core import labels, spans
from ecgtorch.core.events import AF, VT_VF, Episode
from ecgtorch.core.spans import Spans
from ecgtorch.dsp.windows import neighbourhoods
from ecgtorch.io import Recording
from ecgtorch.models.detectors.learned import LearnedDetector
from ecgtorch.models.detectors.network import VENTRICULAR
from ecgtorch.models.detectors.survey import SHORTEST, Survey
from ecgtorch.models.model import Model
from ecgtorch.models.sequence import gaps

_CUT = 0.08  # seconds from the edge of a file within which a QRS complex is not whole
_VT_BPM = 130
_VT_SURE = 0.9  # the mean chance of V from which a fast run needs no word from the detector
_MAY_BE_AF = 0.05  # from this chance on, nobody can say that a beat is early
_CLOSE = 0.99  # of the best score, for a class that a rule puts second
_FAINT = 0.01  # of the recording's steepest slope
_RHYTHM_BEATS = 15  # either way
_AF_BEATS = 6  # the fewest in an episode
_AF_SURE, _AF_PRICE = 3.0, 14.0  # logits: the most that a beat counts, and a change of rhythm


class Analysis(NamedTuple):
    positions: NDArray[np.int64]
    classes: NDArray[np.int64]
    """Indices into the model's `structure.labels`."""
    confidence: NDArray[np.float32]
    unreadable: Spans
    episodes: tuple[Episode, ...] = ()
    leads: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def decide(
    model: Model, recording: Recording, survey: Survey, logits: NDArray, given: NDArray | None
) -> Analysis:
    """`logits` has the classes, an artefact and fibrillation for each of the survey's beats.
    They are used up."""
    detector, network = model.detector, model.sequence
    assert isinstance(detector, LearnedDetector) and network is not None
    fs, n_samples = recording.fs, recording.n_samples
    scores = logits[:, :-1]  # changed in place, since ten days have a million rows
    scores[:, 0] += network.caution
    scores -= scores.max(1, keepdims=True, initial=-np.inf)
    np.exp(scores.clip(-60, out=scores), out=scores)
    unreadable, ventricular, too_fast = survey.spells(recording, detector.noise_threshold)
    if given is None:
        positions = survey.positions(recording)
        kept = (scores[:, -1] < scores[:, :-1].sum(1)) & ~spans.covers(unreadable, positions)
        kept &= np.diff(positions, prepend=-1) > 0
        unreadable = gaps.with_doubtful(unreadable, ventricular, positions[kept], survey, recording)
    else:
        positions, kept = given, np.ones(len(given), bool)
        unreadable = around_given(unreadable, given, recording)
    positions, scores = positions[kept], scores[kept, :-1]

    kinds = labels.as_aami(model.scheme)
    runs = _fast_runs(positions, kinds[scores.argmax(1)] == "V", fs)
    runs = _upheld(runs, ventricular, positions, scores, kinds == "V")
    runs = spans.outside(runs.clip(0, n_samples), unreadable)
    tachycardia = spans.merge(np.concatenate([ventricular, runs]))
    evidence = logits[kept, -1] - np.log(network.af_threshold / (1 - network.af_threshold))
    excluded = spans.merge(np.concatenate([unreadable, tachycardia]))
    atrial = _fibrillation(positions, evidence, excluded, n_samples)
    chance = 1 / (1 + np.exp(-logits[kept, -1].clip(-30, 30)))
    irregular = spans.covers(atrial, positions) | _may_be_af(logits[kept, -1])
    as_v = scores[:, kinds == "V"].sum(1) / scores.sum(1)
    _leave_to(scores, irregular, kinds != "S", kinds == "N")
    _leave_to(scores, spans.covers(tachycardia, positions), kinds == "V", kinds == "V")
    is_cut = (positions < _CUT * fs) | (positions >= n_samples - _CUT * fs)
    _leave_to(scores, is_cut, kinds == "N", kinds == "N")

    def episode(rhythm: str, span: NDArray) -> Episode:
        beats = slice(*np.searchsorted(positions, span))
        blocks = slice(int(span[0] // survey.block), int(span[1] // survey.block) + 1)
        own = [chance[beats]] if rhythm == AF else [as_v[beats], survey.states[blocks, VENTRICULAR]]
        start, end = span.tolist()
        return Episode(rhythm, start, end, max(float(p.mean()) for p in own if len(p)))

    episodes = [episode(AF, own) for own in atrial] + [episode(VT_VF, own) for own in tachycardia]
    places = np.array([list(model.structure.labels).index(name) for name in model.classes])
    return Analysis(
        positions,
        places[scores.argmax(1)],
        (scores.max(1) / scores.sum(1)).astype(np.float32),
        unreadable,
        tuple(sorted(episodes, key=lambda episode: episode.start)),
        tuple(lead.lead for lead in detector.leads_of(recording)),
        _notes(too_fast, survey, recording),
    )


def around_given(unreadable: Spans, positions: NDArray, recording: Recording) -> Spans:
    """Where the user says that there is a beat, the signal is readable."""
    return spans.without(unreadable, positions, shortest=round(2 * recording.fs))


def _leave_to(scores: NDArray, beats: NDArray, allowed: NDArray, heir: NDArray) -> None:
    """For those `beats`, give the first `heir` the scores of the classes that are not `allowed`.

    They stay a close second, so that a label is in doubt where a rule overrules the network.
    """
    if beats.any() and heir.any():
        own = scores[beats]
        own[:, heir.argmax()] += own[:, ~allowed].sum(1)
        scores[beats] = own * np.where(allowed, 1, _CLOSE)


def _may_be_af(logits: NDArray) -> NDArray[np.bool_]:
    """By the beats around each: the network doubts fibrillation at a beat that it takes for S."""
    if logits.max(initial=-np.inf) < np.log(_MAY_BE_AF):  # then so is every mean
        return np.zeros(len(logits), bool)
    around = neighbourhoods(torch.from_numpy(logits), _RHYTHM_BEATS, _RHYTHM_BEATS)
    return (around.mean(1).sigmoid() > _MAY_BE_AF).numpy()


def _fast_runs(positions: NDArray, ventricular: NDArray, fs: float) -> Spans:
    """Tachycardia that is plain from its beats, whatever the detector made of it."""
    joined = ventricular[1:] & ventricular[:-1] & (np.diff(positions) < 60 / _VT_BPM * fs)
    if not joined.any():
        return np.empty((0, 2), np.int64)
    found = positions[spans.runs(joined)] + np.rint(np.array([-0.1, 0.2]) * fs).astype(np.int64)
    return spans.merge(found[found[:, 1] - found[:, 0] >= SHORTEST * fs])


def _upheld(
    runs: Spans, ventricular: Spans, positions: NDArray, scores: NDArray, is_v: NDArray
) -> Spans:
    """The runs that are sure, or that meet the detector's. In the others, V comes a close second.

    Far from any usual beat, a supraventricular tachycardia looks much like a ventricular one.
    """
    upheld = np.ones(len(runs), bool)
    for i, (first, stop) in enumerate(np.searchsorted(positions, runs)):
        own = scores[first:stop]
        chance = (own[:, is_v].sum(1) / own.sum(1)).mean()
        if chance < _VT_SURE and not spans.covers(ventricular, positions[first:stop]).any():
            own[:, is_v] = np.minimum(own[:, is_v], _CLOSE * own[:, ~is_v].max(1, keepdims=True))
            upheld[i] = False
    return runs[upheld]


def _fibrillation(positions: NDArray, evidence: NDArray, excluded: Spans, n_samples: int) -> Spans:
    """The best of all ways to split the beats in two rhythms, when each change has its price.

    A strip thus goes by the sum of its evidence, and a long recording needs more for an episode.
    """
    if len(positions) < _AF_BEATS or evidence.max() <= 0:
        return excluded[:0]
    starts = np.r_[0, np.flatnonzero(np.diff(evidence > 0)) + 1]
    sums = np.add.reduceat(evidence.clip(-_AF_SURE, _AF_SURE), starts).tolist()
    # Viterbi's algorithm, over runs of one sign: by how much the best path into AF is ahead.
    ahead = list(accumulate(sums, lambda lead, own: min(max(lead, -_AF_PRICE), _AF_PRICE) + own))
    inside = [ahead[-1] > 0]
    for lead in ahead[-2::-1]:
        inside.append(lead > 0 if abs(lead) > _AF_PRICE else inside[-1])
    found = np.append(starts, len(positions))[spans.runs(np.array(inside[::-1]))]
    edges = np.r_[0, (positions[1:] + positions[:-1]) // 2, n_samples]
    pieces = spans.outside(edges[found[np.diff(found)[:, 0] >= _AF_BEATS]], excluded)
    return pieces[np.diff(np.searchsorted(positions, pieces))[:, 0] > 0]


def _notes(too_fast: Spans, survey: Survey, recording: Recording) -> tuple[str, ...]:
    if len(too_fast) == 0:
        return ()
    # What the filters leave of hum, or of a dead line, looks like such a pulse, but is faint.
    slopes = np.nan_to_num(survey.steepness).max(1)
    plain = (np.flatnonzero(slopes > _FAINT * slopes.max()) + 0.5) * survey.block
    seconds = spans.covers(too_fast, plain).sum() * survey.block / recording.fs
    if seconds < SHORTEST:
        return ()
    return (
        f"For {seconds:,.0f} s the pulse is too fast to follow: above about 280 a minute, as in a "
        "small animal, or with a wrong sampling rate. That time is marked unreadable.",
    )
