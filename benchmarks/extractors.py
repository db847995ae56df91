"""Each extractor beside the same mathematics in vectorised NumPy, SciPy or PyWavelets.

Both sides work in float32, and must agree before they are timed. Ours gets the batches that a
model gives it; the peer gets the batch size that suits it best.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np
import pywt
import torch
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, ndimage

from benchmarks.timing import FS, Row, median_seconds, mitdb_beats, seconds
from ecgtorch.features import EXTRACTORS, Context
from ecgtorch.features.base import REACH

__all__ = ["rows"]

BATCH = 4096
PEER_BATCHES = (512, 4096, 100_000)
HAMMING = np.hamming(160).astype(np.float32)

Peer = Callable[[NDArray, NDArray], NDArray]


def raw(windows: NDArray, rr: NDArray) -> NDArray:
    centered = windows - windows.mean(-1, keepdims=True)
    centered /= np.sqrt(np.vecdot(centered, centered) / windows.shape[-1])[..., None]
    return centered


def timing(windows: NDArray, rr: NDArray) -> NDArray:
    before, after, local = rr[:, REACH - 1], rr[:, REACH], rr[:, REACH - 10 : REACH + 10].mean(1)
    return np.log(np.stack([before, after, before / local, after / local, after / before], 1))


def xspec(windows: NDArray, rr: NDArray) -> NDArray:
    reference = fft.rfft(raw(mitdb_beats().windows[0], rr))[1:16]
    spectrum = reference * fft.rfft(raw(windows, rr))[:, 1:16].conj()
    return np.hstack([np.abs(spectrum), np.angle(spectrum)])


def haar(windows: NDArray, rr: NDArray) -> NDArray:
    def split(signal: NDArray) -> tuple[NDArray, NDArray]:
        even, odd = signal[:, ::2], signal[:, 1::2]
        return (even + odd) * 0.5**0.5, (even - odd) * 0.5**0.5

    beats = windows - windows.mean(1, keepdims=True)
    low, high = split(beats)
    features = [np.vecdot(beats, beats) / beats.shape[1]]
    for band in (high, *split(low)):
        length = band.shape[1]
        power = np.abs(fft.rfft(band, 2 * length - 1)[:, 1:]) ** 2
        bottom, top = band.min(1), band.max(1)
        features += [
            2 * np.vecdot(power, power) / (2 * length - 1) ** 2,
            np.vecdot(band, band) / length,
            bottom * top / (top**2 + 1e-6 * bottom**2 + 1e-12),
        ]
    return np.stack([*features, rr[:, REACH]], 1)


def _prediction(frames: NDArray, order: int) -> NDArray:
    """Levinson-Durbin, with the coefficients along the first axis."""
    length = frames.shape[-1]
    r = np.stack([np.vecdot(frames[..., : length - k], frames[..., k:]) for k in range(order + 1)])
    weights, error = np.zeros_like(r[1:]), r[0] * (1 + 1e-6) + 1e-12
    for m in range(order):
        reflection = (r[m + 1] - (weights[:m] * r[m:0:-1]).sum(0)) / error
        weights[:m] -= reflection * weights[:m][::-1]
        weights[m] = reflection
        error *= 1 - reflection**2
    return weights


def _ar(beats: NDArray) -> NDArray:
    return -_prediction(beats, 2)


def _cumulant(beats: NDArray) -> NDArray:
    squares, lags = beats**2, np.linspace(0, 25, 10).round().astype(int)
    sums = np.stack([np.vecdot(beats[:, : 160 - k], squares[:, k:]) for k in lags])
    return sums / 160 / (np.vecdot(beats, beats) / 160) ** 1.5


def _dwt(beats: NDArray) -> NDArray:
    approximation, variances = beats, []
    for _ in range(6):
        approximation, detail = pywt.dwt(approximation, "db5")
        variances.append(detail.var(1))
    return np.stack(variances) / (np.vecdot(beats, beats) / 160)


def tapered(*parts: Callable[[NDArray], NDArray]) -> Peer:
    def peer(windows: NDArray, rr: NDArray) -> NDArray:
        beats = windows * HAMMING
        beats -= beats.mean(1, keepdims=True)
        return np.concatenate([part(beats) for part in parts]).T

    return peer


def _frames(windows: NDArray) -> NDArray:
    return sliding_window_view(np.diff(windows), 160, axis=1)[:, ::40] * HAMMING


def lpc(windows: NDArray, rr: NDArray) -> NDArray:
    return np.moveaxis(_prediction(_frames(windows), 14), 0, -1)


def lpcc(windows: NDArray, rr: NDArray) -> NDArray:
    weights = _prediction(_frames(windows), 14)
    cepstra = np.zeros((19, *weights.shape[1:]), np.float32)
    for m in range(19):
        reach = min(m, 14)
        cepstra[m] = (weights[:reach] * cepstra[m - reach : m][::-1]).sum(0)
        if m < 14:
            cepstra[m] += (m + 1) * weights[m]
    return np.moveaxis(cepstra, 0, -1)


@cache
def _mel_filters() -> NDArray:
    edges = 700 * np.expm1(np.linspace(0, np.log1p(FS / 2 / 700), 26))
    bins = fft.rfftfreq(160, 1 / FS)
    return np.stack([np.interp(bins, edges[i : i + 3], [0, 1, 0]) for i in range(24)], 1, dtype="f")


def mfcc(windows: NDArray, rr: NDArray) -> NDArray:
    power = np.abs(fft.rfft(_frames(windows))) ** 2
    mel = (power.reshape(-1, 81) @ _mel_filters()).reshape(len(windows), -1, 24)
    cepstra = fft.dct(np.log(mel + 1e-6), norm="ortho")[..., :13]
    slope = partial(ndimage.correlate1d, weights=np.arange(-2, 3) / 10, axis=1, mode="nearest")
    first = slope(cepstra)
    return np.concatenate([cepstra, first, slope(first)], -1)


PEERS: dict[str, tuple[int, str, Peer]] = {
    "raw": (252, "NumPy", raw),
    "rr": (252, "NumPy", timing),
    "xspec": (252, "SciPy", xspec),
    "haar": (64, "SciPy", haar),
    "ar": (160, "NumPy", tapered(_ar)),
    "cumulant": (160, "NumPy", tapered(_cumulant)),
    "dwt": (160, "PyWavelets", tapered(_dwt)),
    "engin": (160, "NumPy, PyWavelets", tapered(_ar, _cumulant, _dwt)),
    "lpc": (252, "NumPy", lpc),
    "lpcc": (252, "NumPy", lpcc),
    "mfcc": (252, "SciPy", mfcc),
}


def compare(name: str, count: int, device: str, repeats: int) -> Row:
    length, library, peer = PEERS[name]
    windows, rr = mitdb_beats().around_peak(length)[:count], mitdb_beats().rr[:count]
    extractor = EXTRACTORS.build(name, FS, length)
    extractor.initialize(torch.from_numpy(windows), torch.from_numpy(windows[0]))
    extractor.to(device)
    on_device = (torch.from_numpy(array).to(device).split(BATCH) for array in (windows, rr))
    batches = [(part, Context(intervals)) for part, intervals in zip(*on_device, strict=True)]

    @torch.no_grad()
    def ours() -> None:
        for batch in batches:
            extractor(*batch)

    def theirs(size: int) -> None:
        for start in range(0, count, size):
            peer(windows[start : start + size], rr[start : start + size])

    expected = peer(windows[:BATCH], rr[:BATCH])
    agreeing = np.isclose(extractor(*batches[0]).cpu(), expected, rtol=1e-2, atol=1e-3).mean()
    if agreeing < 0.99:
        raise AssertionError(f"only {agreeing:.1%} of {name} features agree with the peer's")
    size = min(PEER_BATCHES, key=lambda size: seconds(partial(theirs, size)))
    times = (
        median_seconds(ours, device, repeats),
        median_seconds(partial(theirs, size), "cpu", repeats),
    )
    return Row(f"{name} on {count:,} beats", library, *times, target=1.0)


def rows(device: str, quick: bool) -> Iterator[Row]:
    for name in PEERS:
        yield compare(name, 10_000 if quick else 100_000, device, 3 if quick else 5)
