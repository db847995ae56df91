import pytest

from ecgtorch.core.events import Event
from ecgtorch.scoring import alarms
from ecgtorch.scoring.alarms import Verdict


@pytest.mark.parametrize(
    ("alarm", "event", "is_upheld"),
    [
        ("Asystole", ("pause", 36.5, 40, 2, None), True),
        ("Asystole", ("pause", 30, 39.9, 2, None), False),
        ("Asystole", ("pause", 63.1, 70, 1, None), False),
        ("Asystole", ("pause", 55, 58.4, 2, None), False),
        ("Asystole", ("no signal", 50, 60, 0, None), False),
        ("Tachycardia", ("VT/VF", 50, 60, 0, None), True),
        ("Ventricular_Tachycardia", ("V run", 58, 59.7, 4, 101), True),
        ("Ventricular_Tachycardia", ("V run", 58, 59.8, 4, 100), False),
        ("Ventricular_Tachycardia", ("V run", 58, 58.8, 3, 150), False),
        ("Ventricular_Flutter_Fib", ("V run", 58, 60, 6, 150), False),
    ],
)
def test_what_upholds_an_alarm(alarm, event, is_upheld):
    assert alarms.upholds([Event(*event, False)], alarm, 60) == is_upheld


def test_a_missed_alarm_counts_five_times():
    answers = [(True, True)] * 2 + [(True, False), (False, True)] + [(False, False)] * 4
    verdicts = [Verdict("Asystole", *answer) for answer in answers]
    assert alarms.score(verdicts) == 6 / 12
    assert [alarms.upheld(verdicts, true=true) for true in (True, False)] == [(2, 3), (1, 5)]
    assert alarms.score([]) is None
