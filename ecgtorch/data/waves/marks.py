"""A reference's wave marks: as a table of beats, and as what is known of each sample."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ecgtorch.findings.waves import P_OFF, P_ON, QRS_OFF, QRS_ON, T_OFF
from ecgtorch.io.annotations import Annotations

P, QRS, T = range(3)
"""The rows of `WaveMarks.tracks`."""

_RAMP = 0.016  # seconds from 0 to 1, so that a track tells where between samples a boundary lies
_BESIDE = 0.08  # seconds beside a marked wave that hold no other of its kind
_P_CORE, _P_REACH = 0.02, 0.1  # seconds from a P wave's peak: surely inside, and surely outside
_LONGEST_PR = 0.6  # seconds
_SAME_BEAT = 0.12  # seconds between two leads' marks
# Where a joint boundary lies among the leads'. These come nearest to the QT Database's marks.
_JOINT_QUANTILES = 0.32, 0.8, 0.2, 0.45, 0.7
_NEIGHBOURS = 1.6  # usual intervals; marked beats that lie further apart may hide an unmarked one


@dataclass(frozen=True)
class WaveMarks:
    """The marks of one lead, in seconds."""

    beats: NDArray[np.float64]
    boundaries: NDArray[np.float64]
    """`(beats, 5)`, from `P_ON` to `T_OFF`, and NaN where one is not marked."""
    every_p_marked: bool
    """Whether a stretch between marked beats that has no P mark has no P wave."""
    p_peaks: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    """P waves that are marked by their peak alone."""
    across_leads: bool = False
    """Whether a wave is marked from its first sign in any lead to its last."""

    @classmethod
    def of_boundaries(cls, marks: Annotations, fs: float, every_p_marked: bool) -> "WaveMarks":
        """From `(` for an onset, a wave's symbol at its peak, and `)` for its end."""
        times, symbols = marks.samples / fs, marks.symbols
        onsets = np.where(np.roll(symbols, 1) == "(", np.roll(times, 1), np.nan)
        ends = np.where(np.roll(symbols, -1) == ")", np.roll(times, -1), np.nan)
        is_beat = ~np.isin(symbols, list("()ptu"))
        beats = times[is_beat]
        boundaries = np.full((len(beats), 5), np.nan)
        boundaries[:, QRS_ON], boundaries[:, QRS_OFF] = onsets[is_beat], ends[is_beat]
        next_beats = np.searchsorted(beats, times)
        leads_in = np.append(beats, np.inf)[next_beats] - times < _LONGEST_PR
        for index, following in enumerate(next_beats):
            if symbols[index] == "t" and following > 0:
                boundaries[following - 1, T_OFF] = ends[index]
            elif symbols[index] == "p" and leads_in[index]:
                boundaries[following, [P_ON, P_OFF]] = onsets[index], ends[index]
        return cls(beats, boundaries, every_p_marked)

    @classmethod
    def of_p_peaks(cls, p_peaks: NDArray, beats: NDArray) -> "WaveMarks":
        return cls(beats, np.full((len(beats), 5), np.nan), True, p_peaks)

    @classmethod
    def of_all_leads(cls, leads: Sequence["WaveMarks"]) -> "WaveMarks":
        """One set of marks from each lead's, with the boundaries that most leads have."""
        beats = max((lead.beats for lead in leads), key=len)
        stacked = np.full((len(beats), 5, len(leads)), np.nan)
        for number, lead in enumerate(leads):
            matched, of_lead = np.nonzero(np.abs(beats[:, None] - lead.beats) < _SAME_BEAT)
            stacked[matched, :, number] = lead.boundaries[of_lead]
        boundaries = np.full((len(beats), 5), np.nan)
        for column, quantile in enumerate(_JOINT_QUANTILES):
            known = 2 * np.isfinite(stacked[:, column]).sum(1) > len(leads)
            if known.any():
                boundaries[known, column] = np.nanquantile(stacked[known, column], quantile, axis=1)
        every_p_marked = 2 * sum(lead.every_p_marked for lead in leads) > len(leads)
        return cls(beats, boundaries, every_p_marked, across_leads=True)

    def tracks(self, n_samples: int, fs: float) -> NDArray[np.float32]:
        """`(3, n_samples)`: 1 inside each kind of wave, 0 outside, and NaN where unknown."""
        tracks = np.full((3, n_samples), np.nan, np.float32)

        def fill(track: int, start: float, end: float, value: float) -> None:
            if start < end:  # false where either is NaN
                tracks[track, max(round(start * fs), 0) : max(round(end * fs), 0)] = value

        intervals = np.diff(self.beats)
        longest = _NEIGHBOURS * np.median(intervals) if len(intervals) else 0
        for index, (p_on, _, qrs_on, qrs_off, t_off) in enumerate(self.boundaries):
            fill(P, p_on - _BESIDE, qrs_off, 0)
            fill(QRS, np.fmin(p_on, qrs_on) - _BESIDE, np.fmax(qrs_off, t_off) + _BESIDE, 0)
            fill(T, np.fmin(p_on, qrs_on - _BESIDE / 2), np.fmax(qrs_off, t_off + _BESIDE), 0)
            if index and intervals[index - 1] < longest:
                fill(QRS, self.boundaries[index - 1, QRS_OFF], qrs_on, 0)
                fill(T, self.boundaries[index - 1, T_OFF], qrs_on, 0)
                if self.every_p_marked:
                    fill(P, self.beats[index - 1], self.beats[index], 0)
        for peak in self.p_peaks:
            fill(P, peak - _P_REACH, peak + _P_REACH, np.nan)
            fill(P, peak - _P_CORE, peak + _P_CORE, 1)
        for p_on, p_off, qrs_on, qrs_off, t_off in self.boundaries:
            draw_wave(tracks[P], p_on * fs, p_off * fs, fs)
            draw_wave(tracks[QRS], qrs_on * fs, qrs_off * fs, fs)
            draw_wave(tracks[T], qrs_off * fs, t_off * fs, fs)
        return tracks


def draw_wave(track: NDArray[np.float32], onset: float, end: float, fs: float) -> None:
    """Raise `track` to 1 between two fractional samples, at each of which it passes one half."""
    if not onset < end:
        return
    ramp = _RAMP * fs
    samples = np.arange(max(int(onset - ramp), 0), min(int(end + ramp) + 1, len(track)))
    inside = np.minimum(samples - onset, end - samples) / ramp + 0.5
    track[samples] = np.fmax(track[samples], np.minimum(np.maximum(inside, 0), 1))
