"""Unisens folders, as movisens writes them: `unisens.xml`, and a file for each signal."""

from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io import limits, names
from ecgtorch.io.channel import Channel, Contents, Request, fetch_from, scaled
from ecgtorch.io.formats.shared.binary import interleaved
from ecgtorch.io.formats.shared.xml import number, root_of
from ecgtorch.io.formats.text import source
from ecgtorch.io.formats.text.table import read_rows


def read(request: Request) -> Iterator[Contents]:
    root = root_of(request.path)
    entries = list(root.iter("signalEntry"))
    ecg = [entry for entry in entries if names.is_ecg(_kind(entry))]
    channels, faults = [], []
    for entry in ecg or entries:
        try:
            channels += _channels(request.path.parent, entry)
        except EcgtorchError as error:
            faults.append(str(error))
    if not channels:
        raise EcgtorchError(faults[0] if faults else "is empty: it lists no signal")
    seconds = max(channel.n_samples / channel.fs for channel in channels)
    if seconds < 0.99 * (promised := number(root.get("duration") or "0")) - 1:
        faults.append(f"the signal ends early, after {seconds:.6g} of {promised:.6g} s")
    yield Contents(channels, faults)


def _kind(entry: Element) -> str:
    content = entry.get("contentClass", "")
    return names.kind_of(content) or names.kind_of(Path(entry.get("id", "")).stem)


def _channels(folder: Path, entry: Element) -> list[Channel]:
    relative = Path(entry.attrib["id"])
    if relative.is_absolute() or ".." in relative.parts:
        raise EcgtorchError("names a signal file outside its folder, which is never opened")
    if not (path := folder / relative).is_file():
        raise EcgtorchError(f"its signal file {names.printable(path.name)} is missing")
    labels = [channel.get("name", "") for channel in entry.iter("channel")] or [""]
    limits.check_channel_count(count := len(labels))
    fs = number(entry.get("sampleRate"))
    if (table := entry.find("csvFileFormat")) is not None:
        source.check_size(path, fs)
        separator = table.get("separator", ";").replace("\\t", "\t")
        columns = read_rows(source.blocks(path), separator, range(count))
        n_samples, fetches = len(columns[0]), list(map(fetch_from, columns))
    else:
        (layout,) = entry.findall("binFileFormat")
        is_big = layout.get("endianess", "").upper() == "BIG"
        kind = entry.attrib["dataType"].lower()
        dtype = np.dtype("float32" if kind == "float" else kind).newbyteorder(
            ">" if is_big else "<"
        )
        if dtype.kind not in "iuf":
            raise EcgtorchError("is damaged: its samples are not numbers")
        n_samples = path.stat().st_size // (count * dtype.itemsize)
        fetches = [interleaved(path, 0, dtype, count, index) for index in range(count)]
    gain, baseline = number(entry.get("lsbValue") or "1"), number(entry.get("baseline") or "0")
    channels = []
    for index, (label, fetch) in enumerate(zip(labels, fetches, strict=True)):
        name = names.kind_of(label) or f"{_kind(entry) or 'signal'} {index + 1}"
        fetch = scaled(fetch, gain, -baseline * gain)
        channels.append(Channel(name, fs, n_samples, fetch, entry.get("unit", "")))
    return channels
