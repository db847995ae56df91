"""The waves of every beat beside OpenECG, and the usual intervals beside the labelling."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.signal import resample_poly

import ecgtorch
from benchmarks.timing import FS, Row, in_turns, mitdb_records, seconds
from ecgtorch.models.kinds import kind_of
from ecgtorch.models.waves.overview import measure
from ecgtorch.models.waves.table import delineate

__all__ = ["rows"]

_PEER_RATE = 250
_SHORT = round(30 * FS)


def rows(device: str, quick: bool) -> Iterator[Row]:
    from openecg.deploy import Inference

    timed = partial(seconds, device=device)
    records = [ecgtorch.read(header).signal for header in mitdb_records()[: 6 if quick else None]]
    joined = np.concatenate(records)

    hour = ecgtorch.Recording.from_array(joined[: round((600 if quick else 3600) * FS)], FS)
    beats = ecgtorch.annotate(hour, device=device)
    # The peer reads one rate only, and is spared the resampling.
    peer, at_its_rate = Inference(), resample_poly(hour.signal, _PEER_RATE, round(FS))
    works = [lambda: delineate(hour, beats, device=device), lambda: peer.predict(at_its_rate)]
    ours, theirs = in_turns(works, timed, repeats=5)
    work = f"`ecgtorch.delineate` on {hour.duration / 60:.0f} min"
    yield Row(work, "OpenECG", ours, theirs, target=0.2)

    model = ecgtorch.load().to(device)
    count = min(2000, len(joined) // _SHORT)
    shorts = [joined[start : start + _SHORT] for start in range(0, count * _SHORT, _SHORT)]
    for signals, title, target in (
        ([joined], f"{len(joined) / FS / 3600:.0f} h", 0.15),
        (shorts, f"{count:,} recordings of 30 s", 1.2),
    ):
        recordings = [ecgtorch.Recording.from_array(signal, FS) for signal in signals]
        label = partial(kind_of(model.structure).analyse, model, recordings, None)
        measuring = partial(measure, recordings, label(), device=device)
        ours, theirs = in_turns([measuring, label], timed, repeats=5)
        yield Row(f"The usual intervals of {title}", "labelling the beats", ours, theirs, target)
