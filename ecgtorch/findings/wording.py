"""How the report and the console write names, numbers and times."""

from collections.abc import Sequence
from typing import Any

NAMES = {
    "N": "Normal",
    "S": "Supraventricular",
    "V": "Ventricular",
    "F": "Fusion",
    "Q": "Paced or unclassified",
}
INTERVAL_NAMES = {"pr_ms": "PR", "qrs_ms": "QRS", "qt_ms": "QT", "qtc_ms": "QTc"}
_UNDEFINED = "–"


def number(value: float | None, decimals: int = 0) -> str:
    return _UNDEFINED if value is None else f"{value:,.{decimals}f}"


def percent(fraction: float | None) -> str:
    if fraction is None:
        return _UNDEFINED
    # Rounding must not turn a few beats into none, or nearly all into all.
    if 0 < fraction < 0.001:
        return "<0.1%"
    return ">99.9%" if 0.999 < fraction < 1 else f"{fraction:.1%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def provenance(summary: dict[str, Any]) -> str:
    """Who set the labels that a summary counts."""
    review = summary["review"]
    if not review["corrections"]:
        return "The beats are model-labelled."
    rest = "; the rest are model-labelled" if review["model_labels"] else ""
    return (
        f"In {counted(review['corrections'], 'correction')}, the user set "
        f"{review['user_labels']:,} of {counted(summary['total_beats'], 'label')}{rest}."
    )


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def clock(seconds: float, *, tenths: bool = False) -> str:
    """A time since the start of the recording: 0:01:05, or 2d 3:04:05."""
    days, hours, minutes, whole = _split(int(seconds))
    time = f"{hours}:{minutes:02}:{whole:02}" + (f".{int(seconds * 10) % 10}" if tenths else "")
    return f"{days}d {time}" if days else time


def span(seconds: float) -> str:
    """A length of time, in its two largest units: 7.5 s, 30 min 6 s, 24 h 4 min."""
    if seconds < 60:
        return f"{round(seconds, 1):g} s"
    days, hours, minutes, whole = _split(round(seconds))
    if days < 2:
        days, hours = 0, 24 * days + hours
    parts = [(days, "d"), (hours, "h"), (minutes, "min"), (whole, "s")]
    largest = next(index for index, (count, _) in enumerate(parts) if count)
    return " ".join(f"{count} {unit}" for count, unit in parts[largest : largest + 2] if count)


def _split(seconds: int) -> tuple[int, int, int, int]:
    return seconds // 86400, seconds // 3600 % 24, seconds // 60 % 60, seconds % 60
