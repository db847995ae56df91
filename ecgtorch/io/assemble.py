"""From a file's channels to a checked `Recording`: the steps that all formats share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgtorch.errors import EcgtorchError
from ecgtorch.io import limits
from ecgtorch.io.channel import Channel
from ecgtorch.io.leads import Lead, candidates, choose
from ecgtorch.io.names import millivolts_per, printable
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
        channels = [replace(channel, fs=fs) for channel in channels]
    index, choice = choose(channels, lead)
    return _assemble(source, channels[index], [c.name for c in channels], [*notes, *choice])


def _assemble(
    source: Path, channel: Channel, channel_names: Sequence[str], notes: Sequence[str]
) -> Recording:
    limits.check_size(channel.fs, channel.n_samples)
    notes = list(notes)
    if channel.fs < limits.GOOD_FS:
        notes.append(f"{channel.fs:.6g} Hz is slow for an ECG; labels will be less reliable")
    scale = millivolts_per(channel.unit)
    if offset := _huge_offset(channel):
        notes.append(f"removed a constant offset of {offset:.10g}")

    def fetch(start: int, stop: int) -> Samples:
        with blaming(source):
            values = channel.fetch(start, stop)
        with np.errstate(over="ignore"):
            if offset or scale not in (None, 1.0):
                values = (values.astype(np.float64, copy=False) - offset) * (scale or 1.0)
            samples = values.astype(np.float32, copy=False)
        infinite = np.isinf(samples)
        return np.where(infinite, np.float32("nan"), samples) if infinite.any() else samples

    return Recording(
        name=source.stem,
        fs=float(channel.fs),
        n_samples=channel.n_samples,
        lead=channel.name,
        _fetch=fetch,
        unit=None if scale is None else "mV",
        channels=tuple(channel_names),
        notes=tuple(notes),
    )


def _huge_offset(channel: Channel) -> float:
    moving = [values[::8] for values in channel.excerpts() if np.ptp(values) > 0]
    if not moving:
        return 0.0
    level = float(np.median(np.concatenate(moving)))
    height = min(float(np.ptp(values)) for values in moving)
    return level if abs(level) > HUGE_OFFSET * max(height, 1e-3) else 0.0
