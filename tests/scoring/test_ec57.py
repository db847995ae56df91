import numpy as np
import pytest

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io.annotations import Annotations
from ecgtorch.scoring.ec57 import CLASSES, average, figures, gross, match, ratios


def marks(text, fs=None):
    """`N100 V200` is an N at sample 100 and a V at 200. Each `~` says unreadable."""
    words = text.split()
    subtypes = [-1 if word[0] == "~" else 0 for word in words]
    return Annotations([int(w[1:]) for w in words], [w[0] for w in words], subtypes, fs=fs)


def cells(matrix):
    return {CLASSES[i] + CLASSES[j].lower(): matrix[i, j] for i, j in np.argwhere(matrix)}


def matrix_of(**counts):
    matrix = np.zeros((7, 7), int)
    for (row, column), count in counts.items():
        matrix[CLASSES.index(row), CLASSES.index(column.upper())] = count
    return matrix


@pytest.mark.parametrize(
    ("reference", "test", "expected"),
    [
        ("", "", {}),
        ("N100 V200", "", {"No": 1, "Vo": 1}),
        ("", "N100", {"On": 1}),
        ("L100 e200 E300 /400 +450", "N100 S200 V300 Q400", {"Nn": 1, "Ss": 1, "Vv": 1, "Qq": 1}),
        ("N100 N300", "N115 N316", {"Nn": 1, "No": 1, "On": 1}),
        ("N100", "V90 N102", {"Ov": 1, "Nn": 1}),
        ("N100 V112", "N110 V113", {"Nn": 1, "Vv": 1}),
        ("N100 [150 !200 V250 ]300", "N100 V200 V300 V400", {"Nn": 1, "Ov": 1}),
        ("N100 [150", "N100 V900", {"Nn": 1}),
        ("!100 !200", "V100", {"Ov": 1}),
        ("N100 ~150 N400", "N100 V250 N400 V500", {"Nn": 2, "Xv": 1, "Ov": 1}),
        ("N100 N250 N400", "N100 ~150 N400", {"Nn": 2, "Nx": 1}),
    ],
)
def test_pairing(reference, test, expected):
    assert cells(match(marks(reference), marks(test), 100, learning_period=0)) == expected


@pytest.mark.parametrize(
    ("reference", "test", "expected"),
    [
        ("V900 N1100", "N800 N1100", {"Nn": 1}),
        ("N1005", "V995 N1100", {"Nv": 1, "On": 1}),
        ("N995 N1100", "N1005 N1100", {"Nn": 1}),
        ("N995 N1100", "N1016 N1100", {"Nn": 1, "On": 1}),
    ],
)
def test_the_end_of_the_learning_period(reference, test, expected):
    assert cells(match(marks(reference), marks(test), 100, learning_period=10)) == expected


def test_rate_window_and_length():
    reference, test = marks("N100 N200 N300"), marks("N1000 N2100 N9000", fs=1000)
    options = {"learning_period": 0, "window": 0.05, "length": 400}
    assert cells(match(reference, test, 100, **options)) == {"Nn": 1, "No": 2, "On": 1}


@pytest.mark.parametrize("seed", range(20))
def test_every_beat_is_counted_once(seed):
    rng = np.random.default_rng(seed)
    reference, test = (
        Annotations(100 + np.cumsum(rng.integers(1, 60, n)), rng.choice([*"NSVFQ"], n))
        for n in rng.integers(0, 80, 2)
    )
    matrix = match(reference, test, 100, learning_period=0)
    assert matrix.sum(axis=1)[:5].tolist() == [(reference.symbols == c).sum() for c in "NSVFQ"]
    assert matrix.sum(axis=0)[:5].tolist() == [(test.symbols == c).sum() for c in "NSVFQ"]
    assert match(test, test, 100, learning_period=0).trace() == len(test)


def test_ratios_leave_out_what_the_standard_leaves_out():
    matrix = matrix_of(Vv=8, Vo=2, Nv=1, Fv=5, Qv=5, Xv=3, Ss=1, Fs=1, Qs=7)
    assert ratios(matrix) == {
        "qrs_sensitivity": (28, 30),
        "qrs_ppv": (28, 31),
        "veb_sensitivity": (8, 10),
        "veb_ppv": (8, 12),
        "sveb_sensitivity": (1, 1),
        "sveb_ppv": (1, 2),
    }
    assert figures(matrix)["veb_f1"] == 16 / 22


def test_undefined_figures_stay_out_of_the_average():
    records = [matrix_of(Vv=9), matrix_of(Vn=1), matrix_of(Nn=5)]
    assert gross(records)["veb_sensitivity"] == 0.9
    assert average(records)["veb_sensitivity"] == 0.5
    assert gross(records)["sveb_f1"] is average(records)["sveb_f1"] is None


@pytest.mark.parametrize("bad", [{"window": 0}, {"window": np.nan}, {"learning_period": -1}])
def test_bad_options_are_named(bad):
    with pytest.raises(EcgtorchError, match=next(iter(bad)).replace("_", "-")):
        match(marks(""), marks(""), 100, **bad)
