"""HL7 annotated ECG."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io import limits, names
from ecgtorch.io.channel import Channel, Contents, Request, fetch_from, scaled
from ecgtorch.io.formats.shared.xml import number, root_of
from ecgtorch.io.formats.text.numbers import number_list
from ecgtorch.io.timing.clock import seconds_per


def read(request: Request) -> Iterator[Contents]:
    longest = []
    for series in root_of(request.path).iterfind("component/series"):
        # Median beats lie deeper, below `derivation`. Short sets are the columns of a page.
        sets = [_channels(s, request.fs) for s in series.iterfind("component/sequenceSet")]
        if sets := [channels for channels in sets if channels]:
            longest.append(max(sets, key=_seconds))
    if not longest:
        raise EcgtorchError("is an HL7 aECG file without a rhythm waveform")
    rhythms = [channels for channels in longest if _seconds(channels) >= limits.MIN_SECONDS]
    yield from map(Contents, rhythms or longest[:1])


def _seconds(channels: list[Channel]) -> float:
    return channels[0].n_samples / channels[0].fs


def _channels(sequences: Element, fs: float | None) -> list[Channel]:
    step, unit = _quantity(sequences.find("component/sequence/value/increment"), 0)
    rate = round(1 / (step * (seconds_per(unit) or 1)), 6) if step else None
    channels = []
    for sequence in sequences.iterfind("component/sequence[code]"):
        code = sequence.findall("code")[0].get("code", "")
        if code.startswith("TIME") or not (digits := sequence.findtext("value/digits")):
            continue
        scale, unit = _quantity(sequence.find("value/scale"), 1)
        origin, origin_unit = _quantity(sequence.find("value/origin"), 0)
        if size := names.millivolts_per(unit):
            origin *= (names.millivolts_per(origin_unit) or size) / size
        lead = code.removeprefix("MDC_ECG_LEAD_")
        name = names.standard_lead(lead) or names.printable(
            code if lead == code else f"Lead {lead}"
        )
        values = number_list(digits)
        fetch = scaled(fetch_from(values), scale, origin)
        channels.append(
            Channel(name, rate or limits.settle_rate(None, fs)[0], len(values), fetch, unit)
        )
    return channels


def _quantity(element: Element | None, default: float) -> tuple[float, str]:
    if element is None:
        return default, ""
    return number(element.get("value")), element.get("unit", "")
