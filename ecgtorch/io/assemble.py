"""From a file's channels to a checked `Recording`: the steps that all formats share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgtorch.errors import EcgtorchError
from ecgtorch.io import limits
from ecgtorch.io.channel import Channel
from ecgtorch.io.leads import Lead, choose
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
    if fs is None and len({(channel.fs, channel.n_samples) for channel in channels}) == 1:
        limits.check_size(channels[0].fs, channels[0].n_samples)  # before any sample is read
    index, choice = choose(channels, lead)
    rate, override = limits.settle_rate(channels[index].fs, fs)
    chosen = replace(channels[index], fs=rate)
    return assemble(source, chosen, [c.name for c in channels], [*notes, *choice, *override])


def assemble(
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
        if offset:
            values -= offset
        if scale not in (None, 1.0):
            values *= scale
        with np.errstate(over="ignore"):
            samples = values.astype(np.float32)
        samples[np.isinf(samples)] = np.nan
        return samples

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
