"""Finding and labelling a day's beats, beside libraries that only find them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import neurokit2
import numpy as np
import sleepecg

import ecgtorch
from benchmarks.timing import FS, Row, in_turns, median_seconds, mitdb_records, seconds

__all__ = ["rows"]


def rows(device: str, quick: bool) -> Iterator[Row]:
    recordings = [ecgtorch.read(header) for header in mitdb_records()[: 6 if quick else None]]
    records = [recording.signal for recording in recordings]
    # The peers work in float64, and are spared the conversion.
    joined, records_float64 = (
        np.concatenate(records),
        [record.astype(np.float64) for record in records],
    )
    joined_float64 = np.concatenate(records_float64)

    def with_neurokit() -> None:
        neurokit2.ecg_peaks(neurokit2.ecg_clean(joined_float64, int(FS)), int(FS))

    def with_sleepecg() -> None:
        for record in records_float64:
            sleepecg.detect_heartbeats(record, FS)

    second_signal = np.concatenate([recording.others[0].signal for recording in recordings])
    main_lead, second_lead = (
        ecgtorch.Recording.from_array(lead, FS) for lead in (joined, second_signal)
    )
    works = [
        lambda: ecgtorch.annotate(joined, FS, device=device),
        lambda: ecgtorch.annotate(replace(main_lead, others=(second_lead,)), device=device),
        lambda: ecgtorch.annotate(joined, FS, model="pretrained-0.1", device=device),
        with_sleepecg,
    ]
    one_lead, two_leads, old_model, sleep = in_turns(
        works, partial(seconds, device=device), repeats=9
    )
    neurokit = median_seconds(with_neurokit)  # timed apart, as it allocates gigabytes

    work = f"`ecgtorch.annotate` on {len(joined) / FS / 3600:.0f} h"
    yield Row(work, "NeuroKit2, detection only", one_lead, neurokit, target=0.6)
    yield Row(work, "sleepecg, detection only", one_lead, sleep, target=2.1)
    yield Row(work, "the same with `pretrained-0.1`", one_lead, old_model, target=1.0)
    yield Row(f"{work} of two leads", "one lead", two_leads, one_lead, target=1.8)
