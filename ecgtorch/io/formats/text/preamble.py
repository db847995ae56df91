"""The rate, unit and lead in the lines above a table. Nothing else is taken from them."""

import re
from collections.abc import Sequence

from ecgtorch.io import names
from ecgtorch.io.limits import GOOD_FS
from ecgtorch.io.timing.clock import seconds_per

RATE_KEY = re.compile(
    r"\b(?:fs|sr|srate|sfreq|sps)\b|sampl(?:e|ing)s?[ _-]?(?:rate|freq\w*|per[ _]sec\w*)|sampled at"
    r"|abtast(?:rate|frequenz)|messrate|[ée]chantillonnage|muestreo|campionamento|amostragem"
    r"|bemonstering\w*|próbkowani\w+|дискретизации|采样[率频]|取樣[率頻]|サンプ[ルリ]|샘플"
)
_PERIOD_KEY = (
    r"sampl(?:e|ing)[ _-]?(?:interval|period|time)|^\W*interval|\bdt\b|delta_x|abtastintervall"
)
_NUMBER = r"(?<![\w.])(\d+(?: \d{3})?(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_HERTZ = (
    r"k?hz\b|hert[zs]|her[cz]|héc|гц|герц|χερτζ|ヘルツ|赫|헤르츠|هرتز|הרץ|हर्ट|เฮิร"
    r"|sps\b|samples? ?(?:/|per) ?s"
)
_FILTER = re.compile(
    r"filt|pass|notch|band|cut|mains|line|power|netz|\b[hl]pf?\b"
    r"|фильтр|滤波|フィルタ|\d ?(?:-|to|\.\.) ?\d"
)
_WATCH_RATES = (490, 530)


def keyed_rates(lines: Sequence[str]) -> set[float]:
    """The rates given as a sampling rate or interval. Lines that mention the ECG win."""
    found = [(line, rate) for line in map(_spoken, lines) for rate in _rates_in(line) if rate > 0]
    ecg = {rate for line, rate in found if names.mentions_ecg(line)}
    return ecg or {rate for _, rate in found}


def unkeyed_rates(lines: Sequence[str]) -> set[float]:
    """Rates under a key in an unknown language, recognised by their unit or their place."""
    spoken = [line for line in map(_spoken, lines) if not _FILTER.search(line)]
    matches = [
        m for line in spoken for m in re.finditer(rf"{_NUMBER} ?({_HERTZ})", _detached(line))
    ]
    rates = {rate for match in matches if (rate := _hertz(match[1], match[2])) >= GOOD_FS}
    if not rates and (fields := _watch_fields(lines)):
        values = [
            _hertz(number, "") for number in re.findall(_NUMBER, _detached(_spoken(fields[0])))
        ]
        return {value for value in values if _WATCH_RATES[0] < value < _WATCH_RATES[1]}
    return rates


def stated_unit(lines: Sequence[str]) -> str:
    for line in reversed(lines):
        key, value = _key_and_value(line)
        # A lone V may be a lead or an initial.
        if names.millivolts_per(value) and (len(value) > 1 or re.search("(?i)unit|einheit", key)):
            return value
    return ""


def stated_lead(lines: Sequence[str]) -> str:
    fields = _watch_fields(lines)
    numeral = (
        re.search(r"(?<![a-z])i{1,3}(?![a-z])", _spoken(_key_and_value(fields[1])[1]))
        if fields
        else None
    )
    return f"Lead {numeral[0].upper()}" if numeral else ""


def _watch_fields(lines: Sequence[str]) -> list[str]:
    """In every language, an Apple Watch preamble ends with the rate, the lead and the unit."""
    filled = [line for line in lines if re.search(r"\w", line)]
    is_watch = (
        len(filled) > 3 and not re.search(r"\d", filled[-1]) and "," in filled[-1] + filled[-2]
    )
    return filled[-3:] if is_watch else []


def _key_and_value(line: str) -> tuple[str, str]:
    *key, value = re.split(r"[,;:=\t]", line.strip(" \t,;"))
    return " ".join(key), value.strip(" \"'[]()")


def _spoken(line: str) -> str:
    return names.plain(line[:20_000].replace("\t", "; "))


def _detached(line: str) -> str:
    """Chinese and Japanese put no space before a number."""
    return re.sub(r"(?<=[^\x00-\x7f])(?=\d)", " ", line)


def _rates_in(line: str) -> list[float]:
    line = _detached(line.replace("_", " "))
    between = r"[^\d]{0,30}?"
    rates = [
        _hertz(match[2], "khz" if "khz" in match[1] + match[3] else "")
        for match in re.finditer(rf"(?:{RATE_KEY.pattern})({between}){_NUMBER}( ?\w*)", line)
        if not seconds_per(match[3]) and len(re.findall(r"[^\W\d]{4,}", match[1])) < 2
    ]
    key = _PERIOD_KEY.replace("_x", " x")
    periods = re.findall(rf"(?:{key})({between}){_NUMBER} ?(\w*)", line)
    periods += re.findall(rf"(){_NUMBER} ?(\w+)/sample", line)
    for before, number, after in periods:
        seconds = float(re.sub(" ", "", number).replace(",", ".")) * (
            seconds_per(f"{before} {after}") or 1
        )
        if 0 < seconds < 0.2:
            rates.append(round(1 / seconds, 6))
    return rates


def _hertz(number: str, unit: str) -> float:
    if unit == "khz":
        return 1000 * float(number.replace(" ", "").replace(",", "."))
    is_grouped = re.fullmatch(r"[1-9][.,]\d{3}", number)  # 1,000 Hz
    return float(number.replace(" ", "").replace(",", ".").replace(".", "" if is_grouped else "."))
