"""A recording's usual intervals."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import ecgtorch
from ecgtorch.core.errors import EcgtorchError
from ecgtorch.core.events import AF, Episode
from ecgtorch.findings.waves import BOUNDARIES
from ecgtorch.models.waves.overview import measure
from ecgtorch.models.waves.table import delineate


def waves_of(patient, beats=None):
    return measure([patient.recording], [patient.labelled() if beats is None else beats])[0]


@pytest.mark.parametrize(
    ("pr", "qt", "stretch", "rr"),
    [(0.13, 0.34, 1, 0.6), (0.28, 0.42, 1.6, 1), (0.17, 0.56, 1, 1.2)],
)
def test_short_and_long_intervals_are_told(heart, pr, qt, stretch, rr):
    patient = heart(pr=pr, qt=qt, qrs_stretch=stretch, rr=rr)
    waves = waves_of(patient)
    expected = 1000 * pr, 90 * stretch, 1000 * qt, 1000 * qt / rr ** (1 / 3)
    assert list(waves.intervals().values()) == pytest.approx(expected, abs=20)
    assert not waves.withheld and waves.course is None
    table = delineate(patient.recording, patient.labelled())
    assert waves.intervals() == pytest.approx(
        table[list(waves.intervals())].median().to_dict(), abs=2
    )


def test_what_cannot_be_measured_is_withheld_with_its_reason(heart):
    no_p = waves_of(heart(p_height=0))
    assert no_p.pr_ms is None and "P wave" in no_p.withheld["pr_ms"] and no_p.qt_ms
    assert list(no_p.boundaries) == ["qrs_on_s", "qrs_off_s", "t_off_s"]
    flat = waves_of(heart(t_height=0.012))
    assert list(flat.withheld) == ["qt_ms", "qtc_ms"] and flat.qt_ms is None and flat.pr_ms
    noisy = heart()
    noisy.signal += np.convolve(
        np.random.default_rng(0).normal(0, 0.1, 5000), np.hanning(15), "same"
    )
    assert waves_of(noisy).qt_ms is None
    patient = heart()
    in_af = waves_of(patient, patient.labelled(episodes=(Episode(AF, 0, 5000, 1.0),)))
    assert in_af.withheld == {"pr_ms": "atrial fibrillation"}
    for beats in (patient.labelled("Q" * len(patient.beats)), []):
        assert set(waves_of(patient, beats).withheld.values()) == {
            "too few normally conducted beats"
        }


def test_noise_has_no_intervals():
    noise = np.convolve(np.random.default_rng(0).normal(size=5000), np.hanning(9), "same")
    (waves,) = measure([ecgtorch.Recording.from_array(noise, 250)], [np.arange(100, 5000, 200)])
    assert set(waves.intervals().values()) == {None}


def test_only_usual_beats_count(heart):
    patient, wide = heart(), heart(qrs_stretch=1.8)
    labels = "".join("NVV"[index % 3] for index in range(len(patient.beats)))
    for beat in patient.beats[np.array(list(labels)) == "V"]:
        patient.signal[beat - 100 : beat + 120] = wide.signal[beat - 100 : beat + 120]
    assert waves_of(patient, patient.labelled(labels)).qrs_ms == pytest.approx(90, abs=15)
    assert waves_of(patient).qrs_ms > 125


def test_a_result_does_not_depend_on_its_company(heart):
    patients = [heart(seconds, fs, rr=0.7) for seconds in (4, 10, 30, 70) for fs in (130, 500)]
    patients[2].signal *= 1e4
    together = measure([p.recording for p in patients], [p.labelled() for p in patients])
    for patient, waves in zip(patients, together, strict=True):
        alone = waves_of(patient)
        assert waves.intervals() == alone.intervals() and waves.pr_ms
        assert np.array_equal(waves.median_beats[0].values, alone.median_beats[0].values)


def test_median_beats_keep_each_leads_unit_and_sign(heart):
    patient = heart()
    other = replace(ecgtorch.Recording.from_array(-2 * patient.signal, 250, lead="V1"), unit="mV")
    dead = ecgtorch.Recording.from_array(0 * patient.signal, 250)
    (waves,) = measure([replace(patient.recording, others=(other, dead))], [patient.beats])
    first, second = waves.median_beats
    assert (second.lead, second.unit, first.unit) == ("V1", "mV", None)
    assert np.allclose(second.values, -2 * first.values, atol=1e-4)
    assert first.values.max() == pytest.approx(1.1, abs=0.2)
    assert first.times_s[first.values.argmax()] == 0
    places = [waves.boundaries[name] for name in BOUNDARIES]
    assert places == pytest.approx(patient.boundaries[0] - patient.times[0], abs=0.025)
    assert first.times_s[0] < places[0] and places[4] < first.times_s.max()


def test_the_course_shows_a_change_and_passes_over_unreadable_time(heart):
    patient, later = heart(600), heart(600, qt=0.48)
    patient.signal[75000:] = later.signal[75000:]
    course = waves_of(patient, patient.labelled(unreadable=[(10000, 15000)])).course
    assert len(course.times_s) == 6 and not 35 < course.times_s[0] < 65
    assert course.qt_ms == pytest.approx(np.where(course.times_s < 300, 400, 480), abs=20)


def test_lists_of_two_lengths_are_refused(heart):
    with pytest.raises(EcgtorchError, match="1 recordings came with the beats of 0"):
        measure([heart().recording], [])


def test_measuring_and_streaming_import_no_slow_library():
    code = """
import sys
from ecgtorch.io import Recording
from ecgtorch.io.simulator import simulate
from ecgtorch.models.waves.overview import measure
from ecgtorch.models.waves.table import wave_chunks
patient = simulate(0)
pair = Recording.from_array(patient.signal, patient.fs), patient.annotations.samples
assert measure([pair[0]], [pair[1]])[0].qrs_ms and list(wave_chunks(*pair))
print(*{"pandas", "scipy", "lightning"} & set(sys.modules))
"""
    assert not subprocess.check_output([sys.executable, "-c", code], text=True).strip()
