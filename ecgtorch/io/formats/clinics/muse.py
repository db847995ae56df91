"""GE MUSE's XML export."""

from base64 import b64decode
from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io import names
from ecgtorch.io.channel import Channel, Contents, Request, fetch_from, scaled
from ecgtorch.io.formats.shared.xml import number, root_of

_NO_SAMPLE = -32768


def read(request: Request) -> Iterator[Contents]:
    waveforms = root_of(request.path).iter("Waveform")
    rhythms = [w for w in waveforms if w.findtext("WaveformType", "").strip().lower() == "rhythm"]
    if not rhythms:
        raise EcgtorchError("is a GE MUSE file without its rhythm strip; export the waveforms too")
    for rhythm in rhythms:
        exponent = number(rhythm.findtext("SampleExponent") or "0")
        fs = number(rhythm.findtext("SampleBase")) * 10**exponent
        yield Contents([_channel(lead, fs) for lead in rhythm.iter("LeadData")])


def _channel(lead: Element, fs: float) -> Channel:
    size = int(lead.findtext("LeadSampleSize") or 2)
    counts = np.frombuffer(b64decode(lead.findtext("WaveFormData", "")), f"<i{size}")
    label = lead.findtext("LeadID", "")
    name = names.standard_lead(label) or names.kind_of(label) or "ECG"
    if len(counts) < int(lead.findtext("LeadSampleCountTotal") or 0):
        raise EcgtorchError(f"is damaged: lead {name} has fewer samples than it declares")
    gain = number(lead.findtext("LeadAmplitudeUnitsPerBit") or "0")
    unit = lead.findtext("LeadAmplitudeUnits", "") if gain else ""
    fetch = scaled(fetch_from(counts), gain or 1, missing=_NO_SAMPLE)
    return Channel(name, fs, len(counts), fetch, unit)
