"""The sizes that a recording may have, and the choice between two claims about its rate."""

import math

from ecgtorch.errors import EcgtorchError

MIN_FS = 50.0
GOOD_FS = 100.0
MAX_FS = 20_000.0
MIN_SECONDS = 3.0
MAX_DAYS = 30
MAX_CHANNELS = 512
RATE_TOLERANCE = 0.01


def check_channel_count(count: int) -> None:
    if count > MAX_CHANNELS:
        raise EcgtorchError(f"has {count} channels; the limit is {MAX_CHANNELS}")
    if count < 1:
        raise EcgtorchError("is empty: it holds no signal")


def check_rate(fs: float) -> None:
    if not fs >= MIN_FS:
        raise EcgtorchError(
            f"is sampled too slowly: {fs:.6g} Hz cannot resolve a QRS complex, "
            f"which needs at least {MIN_FS:g} Hz"
        )
    if fs > MAX_FS:
        raise EcgtorchError(f"is sampled at {fs:.6g} Hz; the limit is {MAX_FS / 1000:g} kHz")


def check_size(fs: float, n_samples: int) -> None:
    if n_samples < 1:
        raise EcgtorchError("is empty: it holds no samples")
    check_rate(fs)
    seconds = n_samples / fs
    if seconds < MIN_SECONDS:
        raise EcgtorchError(
            f"is too short: {seconds:.3g} s at {fs:.6g} Hz, and {MIN_SECONDS:g} s are needed"
        )
    if seconds > MAX_DAYS * 86_400:
        raise EcgtorchError(f"lasts {seconds / 86_400:.6g} days; the limit is {MAX_DAYS} days")


def settle_rate(stated: float | None, given: float | None) -> tuple[float, list[str]]:
    """The rate to use, and notes. The user's word holds, since headers are sometimes wrong."""
    if given is None:
        if stated is None:
            raise EcgtorchError("does not give its sampling rate; pass it with --fs HZ")
        return stated, []
    if stated is None or math.isclose(stated, given, rel_tol=RATE_TOLERANCE):
        return given, []
    return given, [f"--fs {given:g} overrides the file's own rate of {stated:.6g} Hz"]
