"""From a file's channels to a checked `Recording`: the steps that all formats share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from ecgtorch.errors import EcgtorchError
from ecgtorch.io import limits
from ecgtorch.io.channel import Channel
from ecgtorch.io.companions import companions
from ecgtorch.io.leads import Lead, candidates, choose
from ecgtorch.io.names import millivolts_per, printable, stem_of
from ecgtorch.io.recording import Recording, Samples

HUGE_OFFSET = 1000
"""An offset this many times the signal's range would eat the digits of float32."""


@contextmanager
def blaming(source: Path | str) -> Iterator[None]:
    """Put the file's name before the cause of any failure inside the block."""
    try:
        yield
    except EcgtorchError as error:
        raise EcgtorchError(printable(f"{source}: {error}", limit=4000)) from None
    except OSError as error:
        cause = f"{source}: cannot be read: {error.strerror or error}"
        raise EcgtorchError(printable(cause, limit=4000)) from error


def select(
    source: Path,
    channels: Sequence[Channel],
    fs: float | None,
    lead: Lead,
    notes: Sequence[str] = (),
) -> Recording:
    """Choose among channels that carry their own rates; `fs` overrides the chosen one's."""
    limits.check_channel_count(len(channels))
    likely = channels[candidates(channels, lead)[0]]
    limits.check_size(fs or likely.fs, likely.n_samples)  # before any sample is read
    if fs is not None:  # shapes are judged on the time scale that the user gives
        notes = [*notes, *limits.settle_rate(likely.fs, fs)[1]]
        channels = [replace(c, fs=fs * (c.fs / likely.fs)) for c in channels]
    index, choice = choose(channels, lead)
    main, names = channels[index], tuple(channel.name for channel in channels)
    limits.check_size(main.fs, main.n_samples)
    others, left_out = companions(channels, index) if lead is None else ([], [])
    notes = [*notes, *choice, *left_out]
    if main.fs < limits.GOOD_FS:
        notes.append(f"{main.fs:.6g} Hz is slow for an ECG; labels will be less reliable")
    if offset := _huge_offset(main):
        notes.append(f"removed a constant offset of {offset:.10g}")
    return replace(
        _lead(source, main, names),
        notes=tuple(notes),
        others=tuple(_lead(source, other, names) for other in others),
    )


def _lead(source: Path, channel: Channel, channel_names: tuple[str, ...]) -> Recording:
    scale = millivolts_per(channel.unit)
    find_offset = cache(partial(_huge_offset, channel))

    def fetch(start: int, stop: int) -> Samples:
        with blaming(source):
            values, offset = channel.fetch(start, stop), find_offset()
        with np.errstate(over="ignore"):
            if offset or scale not in (None, 1.0):
                values = (values.astype(np.float64, copy=False) - offset) * (scale or 1.0)
            samples = values.astype(np.float32, copy=False)
        infinite = np.isinf(samples)
        return np.where(infinite, np.float32("nan"), samples) if infinite.any() else samples

    unit = None if scale is None else "mV"
    return Recording(
        stem_of(source),
        float(channel.fs),
        channel.n_samples,
        channel.name,
        fetch,
        unit,
        channel_names,
    )


def _huge_offset(channel: Channel) -> float:
    moving = [values[::8] for values in channel.excerpts() if np.ptp(values) > 0]
    if not moving:
        return 0.0
    level = float(np.median(np.concatenate(moving)))
    height = min(float(np.ptp(values)) for values in moving)
    return level if abs(level) > HUGE_OFFSET * max(height, 1e-3) else 0.0
