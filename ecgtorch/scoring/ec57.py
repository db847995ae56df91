"""Beat-by-beat comparison by the rules of ANSI/AAMI EC57, as WFDB's `bxb` counts it."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from statistics import fmean
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io.annotations import Annotations

Matrix = NDArray[np.int64]

CLASSES = "NSVFQOX"
"""The rows (reference) and columns (test). O is "no beat", and X "no beat, signal unreadable"."""

_N, _S, _V, _F, _Q, _O, _X = range(len(CLASSES))
_SYMBOLS = {_N: "NLRB", _S: "AaJSnej", _V: "VEr", _F: "F", _Q: "Q/f?", _O: "!"}
_CLASS_OF = {symbol: index for index, symbols in _SYMBOLS.items() for symbol in symbols}
_UNREADABLE_BITS = 0x30
_NEVER = 2**62


class Ratio(NamedTuple):
    hits: int
    total: int

    @property
    def fraction(self) -> float | None:
        return self.hits / self.total if self.total else None


def match(
    reference: Annotations,
    test: Annotations,
    fs: float,
    *,
    learning_period: float = 300.0,
    window: float = 0.15,
    length: int | None = None,
) -> Matrix:
    """Count how the test beats pair with the reference beats, in a 7 × 7 matrix over `CLASSES`.

    `learning_period` and `window` are in seconds. Annotations that state a rate other than `fs`
    are converted to it. Beats after sample `length`, where that is given, are not scored.
    """
    check_options(learning_period, window)
    if not 0 < fs < math.inf:
        raise EcgtorchError(f"fs must be a positive number, not {fs!r}")
    truth, found = _Marks(reference, fs), _Marks(test, fs)
    start, reach = (math.floor(seconds * fs + 0.5) for seconds in (learning_period, window))
    end = _NEVER - 1 if length is None else length

    matrix = np.zeros((len(CLASSES), len(CLASSES)), np.int64)
    for i, j in _pairs(truth.times, found.times, start, end, reach):
        if i is not None and j is not None:
            matrix[truth.classes[i], found.classes[j]] += 1
        elif i is not None:
            matrix[truth.classes[i], found.absence(truth.times[i])] += 1
        elif j is not None and not _within(truth.flutter, found.times[j]):
            matrix[truth.absence(found.times[j]), found.classes[j]] += 1
    matrix[_O:, _O:] = 0
    return matrix


def check_options(learning_period: float, window: float) -> None:
    if not 0 <= learning_period < math.inf:
        raise EcgtorchError(f"--learning-period must be 0 or more seconds, not {learning_period}")
    if not 0 < window < math.inf:
        raise EcgtorchError(f"--window must be a positive number of seconds, not {window}")


def ratios(matrix: Matrix) -> dict[str, Ratio]:
    """Sensitivity and positive predictivity for QRS detection, V beats and S beats."""

    def ratio(hits: NDArray, total: NDArray) -> Ratio:
        return Ratio(int(hits.sum()), int(total.sum()))

    return {
        "qrs_sensitivity": ratio(matrix[:_O, :_O], matrix[:_O]),
        "qrs_ppv": ratio(matrix[:_O, :_O], matrix[:, :_O]),
        "veb_sensitivity": ratio(matrix[_V, _V], matrix[_V]),
        "veb_ppv": ratio(matrix[_V, _V], matrix[[_N, _S, _V, _O, _X], _V]),
        "sveb_sensitivity": ratio(matrix[_S, _S], matrix[_S]),
        "sveb_ppv": ratio(matrix[_S, _S], matrix[[_N, _S, _V, _F, _O, _X], _S]),
    }


def figures(matrix: Matrix) -> dict[str, float | None]:
    """The `ratios` as fractions, with `qrs_f1`, `veb_f1` and `sveb_f1`. 0/0 is None."""
    counts = ratios(matrix)
    result = {}
    for kind in ("qrs", "sveb", "veb"):
        sensitivity, ppv = counts[f"{kind}_sensitivity"], counts[f"{kind}_ppv"]
        f1 = Ratio(2 * ppv.hits, sensitivity.total + ppv.total)
        result[f"{kind}_sensitivity"] = sensitivity.fraction
        result[f"{kind}_ppv"] = ppv.fraction
        result[f"{kind}_f1"] = f1.fraction
    return result


def pool(matrices: Iterable[Matrix]) -> Matrix:
    return sum(matrices, np.zeros((len(CLASSES), len(CLASSES)), np.int64))


def gross(matrices: Iterable[Matrix]) -> dict[str, float | None]:
    """The `figures` of all the records' beats together."""
    return figures(pool(matrices))


def average(matrices: Iterable[Matrix]) -> dict[str, float | None]:
    """The mean of each of the `figures` over the records where it is defined."""
    records = [figures(matrix) for matrix in matrices]
    defined = {
        name: [value for record in records if (value := record[name]) is not None]
        for name in gross([])
    }
    return {name: fmean(values) if values else None for name, values in defined.items()}


class _Marks:
    """What one annotator says: its beats, and where it saw flutter or could not read."""

    def __init__(self, annotations: Annotations, fs: float) -> None:
        order = np.argsort(annotations.samples, kind="stable")
        samples = np.floor(annotations.samples[order] * (fs / (annotations.fs or fs)) + 0.5)
        times = [*samples.astype(np.int64).tolist(), _NEVER]
        symbols = annotations.symbols[order].tolist()
        is_unreadable = annotations.subtypes[order] & _UNREADABLE_BITS == _UNREADABLE_BITS

        self.times: list[int] = []
        self.classes: list[int] = []
        self.flutter: list[tuple[int, int]] = []
        self.unreadable: list[tuple[int, int]] = []
        flutter_start = None
        for index, symbol in enumerate(symbols):
            if flutter_start is not None:
                if symbol == "]":
                    self.flutter.append((flutter_start, times[index]))
                    flutter_start = None
            elif symbol in _CLASS_OF:
                self.times.append(times[index])
                self.classes.append(_CLASS_OF[symbol])
            elif symbol == "[":
                flutter_start = times[index]
            elif symbol == "~" and is_unreadable[index]:
                self.unreadable.append((times[index], times[index + 1]))
        if flutter_start is not None:
            self.flutter.append((flutter_start, _NEVER))

    def absence(self, time: int) -> int:
        """The class for a beat at `time` that only the other annotator has."""
        return _X if _within(self.unreadable, time) else _O


def _within(spans: list[tuple[int, int]], time: int) -> bool:
    begun = bisect_right(spans, (time, _NEVER))
    return begun > 0 and time <= spans[begun - 1][1]


def _pairs(
    truth: list[int], found: list[int], start: int, end: int, reach: int
) -> Iterator[tuple[int | None, int | None]]:
    """Indices of paired beats, in time order, with None opposite a miss or an extra."""
    i, j = bisect_left(truth, start), bisect_left(found, start)
    truth, found = [*truth, _NEVER, _NEVER], [*found, _NEVER, _NEVER]

    # A beat that straddles the end of the learning period counts against neither side.
    first_distance = abs(truth[i] - found[j])
    if j and truth[i] - found[j - 1] <= reach and truth[i] - found[j - 1] < first_distance:
        yield i, j - 1
        i += 1
    elif found[j] - start <= reach and abs(truth[i] - found[j + 1]) < first_distance:
        j += 1

    while min(truth[i], found[j]) <= end:
        truth_is_earlier = truth[i] <= found[j]
        distance = abs(truth[i] - found[j])
        rival = abs(truth[i + 1] - found[j] if truth_is_earlier else found[j + 1] - truth[i])
        if distance <= reach and min(distance, abs(truth[i + 1] - found[j + 1])) < rival:
            yield i, j
            i, j = i + 1, j + 1
        elif truth_is_earlier:
            yield i, None
            i += 1
        else:
            yield None, j
            j += 1


def percent(fraction: float | None) -> str:
    return "-" if fraction is None else f"{100 * fraction:.2f}"
