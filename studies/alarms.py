"""The shipped model on bedside alarms of the 2015 PhysioNet/CinC Challenge.

The excerpts are WFDB records in `$ECGTORCH_TEST_FILES/samples/alarms`. Each is a record of the
challenge's training set, under its own name, cut to its ECG leads and to the time from 240 s up to
310 s, or to its end. Its header keeps the two comments: the alarm's type, and whether it was true.
"""

import os
from pathlib import Path

import ecgtorch
from ecgtorch.core.errors import EcgtorchError
from ecgtorch.scoring import alarms
from ecgtorch.scoring.ec57 import Ratio
from studies.runs import markdown

ALARM_S = 60.0
HALVES = {"Choosing": 2, "Test": 3}
"""What a record's number leaves over 4."""


def headers(remainder: int) -> list[Path]:
    root = os.environ.get("ECGTORCH_TEST_FILES")
    found = sorted(Path(root, "samples", "alarms").glob("*.hea")) if root else []
    if not found:
        raise EcgtorchError(
            "found no alarms: set ECGTORCH_TEST_FILES to the folder that holds samples/alarms"
        )
    return [header for header in found if int(header.stem[1:-1]) % 4 == remainder]


def verdicts(paths: list[Path]) -> list[alarms.Verdict]:
    found = []
    for path, beats in zip(paths, ecgtorch.annotate_all(map(ecgtorch.read, paths)), strict=True):
        lines = path.read_text(encoding="utf-8").splitlines()
        alarm, truth = (line[1:].strip() for line in lines if line.startswith("#"))
        is_upheld = alarms.upholds(beats.events, alarm, ALARM_S)
        found.append(alarms.Verdict(alarm, truth == "True alarm", is_upheld))
    return found


def share(ratio: Ratio) -> str:
    percent = "-" if ratio.fraction is None else f"{100 * ratio.fraction:.0f}%"
    return f"{ratio.hits} of {ratio.total} ({percent})"


def table() -> str:
    rows = []
    for half, remainder in HALVES.items():
        every = verdicts(headers(remainder))
        groups = {name: [one for one in every if one.alarm == name] for name in alarms.ALARMS}
        for name, group in (groups | {"**All**": every}).items():
            shares = [share(alarms.upheld(group, true=true)) for true in (True, False)]
            score = alarms.score(group)
            figure = "-" if score is None else f"{100 * score:.1f}"
            rows.append([half, name.replace("_", " "), *shares, figure])
    return markdown(["Half", "Alarm", "True, found", "False, upheld", "Score"], rows)


TABLES = {"alarms": table}
