import gzip
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ecgtorch.io import read
from ecgtorch.io.formats.text import source

FS = 250
MIDNIGHT = datetime(2024, 1, 31, 23, 59, 57)


def comma(value):
    return f"{value:.3f}".replace(".", ",")


def at(t, pattern, start=MIDNIGHT):
    return (start + timedelta(seconds=t)).strftime(pattern)


# The lines above the data, and the row for sample i at t seconds with the value v.
TIMED = {
    "plain": (["time,ecg"], lambda i, t, v: f"{t:.3f},{v}"),
    "no header": ([], lambda i, t, v: f"{t:.3f},{v}"),
    "time last": (["ecg,time"], lambda i, t, v: f"{v},{t:.3f}"),
    "quoted": (['"Time","ECG"'], lambda i, t, v: f'"{t:.3f}","{v}"'),
    "quoted decimal commas": (["t,ecg"], lambda i, t, v: f'"{comma(t)}","{comma(v)}"'),
    "semicolons": (["sep=;", "Zeit;EKG;;"], lambda i, t, v: f"{comma(t)};{comma(v)};;"),
    "spaces and decimal commas": ([], lambda i, t, v: f"{comma(t)} {comma(v)}"),
    "aligned": (["  Time (s)   Lead II (mV)"], lambda i, t, v: f"{t:10.3f} {v:14.3f}"),
    "savetxt": (["# time ecg"], lambda i, t, v: f"{t:.18e} {v:.18e}"),
    "pipes": (["t | ecg"], lambda i, t, v: f"{t:.3f} | {v}"),
    "comma and space": (["t, ecg"], lambda i, t, v: f"{t:.3f}, {v}"),
    "trailing comma": (["t,ecg"], lambda i, t, v: f"{t:.3f},{v},"),
    "unit row": (["Time\tChannel 1", "(ms)\t(mV)"], lambda i, t, v: f"{4 * i}\t{v}"),
    "row numbers of R": (['"t" "ecg"'], lambda i, t, v: f'"{i + 1}" {t:.3f} {v}'),
    "text column": (["t,note,ecg"], lambda i, t, v: f'{t:.3f},"at rest, seated",{v}'),
    "sparse marks": (["t,ecg,mark"], lambda i, t, v: f"{t:.3f},{v}" + ",R" * (i % 200 == 0)),
    "grouped milliseconds": (["ms\tecg"], lambda i, t, v: f"{4 * i:,}\t{v}"),
    "grouped with points": (["ms;ecg"], lambda i, t, v: f"{4 * i:,};".replace(",", ".") + comma(v)),
    "unfilled columns": (["time,ecg,hr,rr"], lambda i, t, v: f"{t:.3f},{v}"),
    "sample interval": (["'sample interval','II'", "'0.004 sec','mV'"], lambda i, t, v: f"{i},{v}"),
    "minutes": (["min,CH1"], lambda i, t, v: f"{t / 60:.9f},{v}"),
    "micros": (["micros,value"], lambda i, t, v: f"{4000 * i},{v}"),
    "micros overflow": (["micros,value"], lambda i, t, v: f"{(4000 * i - 10**6) % 2**32},{v}"),
    "bare milliseconds": ([], lambda i, t, v: f"{4 * i + 1234},{v}"),
    "epoch seconds": (["timestamp,ecg"], lambda i, t, v: f"{1.7e9 + t:.3f},{v}"),
    "epoch ms": (["timestamp,ecg"], lambda i, t, v: f"{1_700_000_000_000 + 4 * i},{v}"),
    "epoch ns": (["time,ecg"], lambda i, t, v: f"{17 * 10**17 + 4_000_000 * i},{v}"),
    "serial days": (["time,ecg"], lambda i, t, v: f"{45_000.5 + t / 86_400:.11f},{v}"),
    "ISO": (["time,ecg"], lambda i, t, v: f"{at(t, '%Y-%m-%dT%H:%M:%S.%f')}+01:00,{v}"),
    "midnight": (["time,ecg"], lambda i, t, v: f"{at(t, '%H:%M:%S.%f')},{v}"),
    "date apart": (["Date,Time,ECG"], lambda i, t, v: f"{at(t, '%d/%m/%Y,%H:%M:%S.%f')},{v}"),
    "American": (["time,ecg"], lambda i, t, v: f"{at(t, '%m/%d/%Y %I:%M:%S.%f %p')},{v}"),
    "German": (["Zeit;EKG"], lambda i, t, v: f"{at(t, '%d.%m.%Y %H:%M:%S,%f')};{comma(v)}"),
    "MATLAB": (["Time,ecg"], lambda i, t, v: f"{at(t, '%d-%b-%Y %H:%M:%S.%f')},{v}"),
    "timetable": (["Time,ecg"], lambda i, t, v: f"{t:g} sec,{v}"),
    "minutes wrap": (["time,ecg"], lambda i, t, v: f"{at(t, '%M:%S.%f')},{v}"),
    "whole seconds": (["time,ecg"], lambda i, t, v: f"{at(t + 0.4, '%H:%M:%S')},{v}"),
    "stamp per packet": (["time,ecg"], lambda i, t, v: f"{t if i % 73 == 0 else ''},{v}"),
    "serial monitor": (["Ready"], lambda i, t, v: f"{at(t, '%H:%M:%S.%f')[:-3]} -> {v}"),
    "serial plotter": ([], lambda i, t, v: f"millis:{4 * i},ecg:{v},led:0"),
    "Russian": (["Время, мс;ЭКГ"], lambda i, t, v: f"{4 * i};{comma(v)}"),
    "rate above": (["Sampling rate: 250 Hz", "Notch: 50 Hz"], lambda i, t, v: f"{v}"),
    "rate in a comment": (["# fs=250"], lambda i, t, v: f"{v}"),
    "rate in kHz": (["Sample rate (kHz);0,25", "ECG"], lambda i, t, v: comma(v)),
    "rate in JSON": (['# {"sampling_rate": 250, "gain": 6}'], lambda i, t, v: f"{v}"),
    "rate in bare JSON": (['{"fs": 250}'], lambda i, t, v: f"{i},{v}"),
    "rate in the heading": (["ECG (250 Hz)"], lambda i, t, v: f"{v}"),
    "rate as a column": (["ecg,fs"], lambda i, t, v: f"{v},250"),
    "rate of the ECG": (["ACC sample rate,25", "ECG sample rate,250"], lambda i, t, v: f"{i},{v}"),
    "interval above": (["Interval=\t0.004 s"], lambda i, t, v: f"{v}"),
    "interval per sample": (["4 msec/sample", "1 channels"], lambda i, t, v: f"{v}\t"),
}

UNTIMED = {
    "bare": ([], lambda i, v: f"{v}"),
    "decimal commas": (["EKG"], lambda i, v: comma(v)),
    "trailing commas": ([], lambda i, v: f"{v},"),
    "index": (["sample,ecg"], lambda i, v: f"{i},{v}"),
    "bare index": ([], lambda i, v: f"{i + 1},{v}"),
    "index called time": (["time,ecg"], lambda i, v: f"{i},{v}"),
    "packet numbers": ([], lambda i, v: f"{i // 10},{v}"),
    "units in cells": ([], lambda i, v: f"{v} mV"),
    "labelled": ([], lambda i, v: f"ECG: {v}"),
    "ruined stamps": (["timestamp,ecg"], lambda i, v: f"1.7E+12,{v}"),
    "filter is no rate": (["Low-pass filter: 150 Hz", "Bandwidth 0.5-100 Hz"], lambda i, v: f"{v}"),
}


@pytest.mark.parametrize("layout", TIMED)
def test_finds_the_rate_and_the_samples(layout, ecg, write):
    above, row = TIMED[layout]
    recording = read(write([*above, *(row(i, i / FS, v) for i, v in enumerate(ecg()))]))
    assert recording.fs == pytest.approx(FS, rel=1e-4)
    np.testing.assert_allclose(recording.signal, ecg(), atol=1e-6)


@pytest.mark.parametrize("layout", UNTIMED)
def test_never_guesses_a_rate(layout, ecg, write, refusal):
    above, row = UNTIMED[layout]
    path = write([*above, *(row(i, v) for i, v in enumerate(ecg()))])
    assert "--fs" in refusal(path)
    np.testing.assert_allclose(read(path, fs=FS).signal, ecg(), atol=1e-6)


WATCH = {
    "English": ("Sample Rate,512.5 hertz", "Lead,Lead I", "Unit,µV", "{}"),
    "French": ("Fréquence,512,5\u202fhertz", "Dérivation,Dérivation I", "Unité,µV", "fr"),
    "Russian": ("Частота,512,5 Гц", "Отведение,Отведение I", "Единица,мкВ", "fr"),
    "Japanese": ("サンプルレート,512.5ヘルツ", "誘導,第I誘導", "単位,µV", "{}"),
    "Chinese": ("采样速率,512.5赫兹", "导联,导联I", "单位,微伏", "en"),
    "Arabic": (
        "معدل العينة,\u200f\u0665\u0661\u0662\u066b\u0665 هرتز",
        "القطب,القطب I",
        "الوحدة,µV",
        "ar",
    ),
    "Swedish": ('Frekvens,"512,5 hertz"', "Avledning,Avledning I", "Enhet,µV", "sv"),
    "unknown": ("Xyz,512.5 qq", "Abc,Abc I", "Def,µV", "{}"),
}
SPELLINGS = {
    "{}": {",": ""},
    "en": {},
    "fr": {",": "\u202f", ".": ","},
    "sv": {",": "\xa0", ".": ",", "-": "\u2212"},
    "ar": {",": "\u066c", ".": "\u066b", "-": "\u061c-"}
    | {str(d): chr(0x660 + d) for d in range(10)},
}


@pytest.mark.parametrize("language", WATCH)
def test_apple_watch(language, ecg, write):
    rate, lead, unit, spelling = WATCH[language]
    above = [
        "Name,Erika Muster",
        'Born,"Feb 3, 1961"',
        'Device,"Watch6,2"',
        rate,
        "",
        "",
        lead,
        unit,
        "",
    ]
    signal = 1.7371 * ecg(512.5)
    rows = [f"{1000 * v:,.3f}".translate(str.maketrans(SPELLINGS[spelling])) for v in signal]
    recording = read(write(above + rows))
    assert (recording.fs, recording.lead, recording.unit) == (512.5, "Lead I", "mV")
    np.testing.assert_allclose(recording.signal, signal, atol=1e-5)


def test_opensignals_names_the_sensor_and_shows_lost_samples(ecg, write):
    device = '"sensor": ["EDA", "ECG"], "label": ["A1", "A2"], "column": ["nSeq", "I1", "A1", "A2"]'
    counts = np.rint(512 + 200 * ecg())
    rows = [f"{i % 16}\t0\t{i % 7}\t{v:.0f}\t" for i, v in enumerate(counts) if not 500 <= i < 505]
    path = write(['# {"00:01": {' + device + ', "sampling rate": 250}}', "# EndOfHeader", *rows])
    counts[500:505] = np.nan
    np.testing.assert_array_equal(read(path).signal, counts)
    assert read(path, lead="a1").lead == "EDA A1"


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-03-31 00:59:57", periods=2000, freq="4ms", tz="UTC").tz_convert("CET"),
        pd.timedelta_range(0, periods=2000, freq="4ms"),
        pd.Index(np.arange(2000) / FS),
    ],
    ids=["into summer time", "durations", "seconds"],
)
def test_pandas_index(index, ecg, tmp_path):
    signal = ecg()
    signal[:50] = signal[-50:] = np.nan
    pd.DataFrame(signal, index).to_csv(tmp_path / "frame.csv")
    recording = read(tmp_path / "frame.csv")
    assert recording.fs == FS
    np.testing.assert_allclose(recording.signal, signal, atol=1e-6)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1251", "ЭКГ"), ("cp932", "心電図"), ("gb18030", "心电"), ("cp1252", "EKG Rücken")],
)
def test_code_pages(encoding, name, ecg, write):
    rows = (f"{i / FS};{-v};{v}" for i, v in enumerate(ecg()))
    assert read(write([f"t;other;{name}", *rows], encoding=encoding)).lead == name


@settings(
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    marks=st.sampled_from([",.", ";,", ";.", "\t,", "\t.", " ."]),
    fs=st.sampled_from([128, 360, 700, 950, 2000]),
    decimals=st.sampled_from([3, 6]),
    title=st.sampled_from([[], ["Export 2", ""], ["# logged 2024-01-01 12:00:00"]]),
)
def test_any_mix_of_conventions(encoding, newline, marks, fs, decimals, title, ecg, write):
    separator, decimal = marks
    signal = ecg(fs, 4.0)
    rows = [f"{i / fs:.{decimals}f}{separator}{1000 * v:.1f}" for i, v in enumerate(signal)]
    lines = [*title, f"time{separator}ECG[µV]", *(row.replace(".", decimal) for row in rows)]
    recording = read(write(lines, encoding=encoding, newline=newline))
    assert (recording.fs, recording.unit) == (pytest.approx(fs, rel=5e-4), "mV")
    np.testing.assert_allclose(recording.signal, signal, atol=1e-6)


@pytest.mark.parametrize("separator", [",", " ", "\t"])
def test_a_line_for_each_channel(separator, ecg, write):
    lines = [separator.join(map(str, row)) for row in (np.arange(2000) / FS, ecg())]
    np.testing.assert_allclose(read(write(lines)).signal, ecg(), atol=1e-6)
    np.testing.assert_allclose(read(write(lines[1:]), fs=FS).signal, ecg(), atol=1e-6)


def test_two_whole_numbers_are_not_one_decimal(ecg, write):
    counts = np.rint(512 + 200 * ecg())
    for other in (lambda i: 4 * i, lambda i: 300 + i % 7):
        recording = read(write(f"{other(i)},{v:.0f}" for i, v in enumerate(counts)), fs=FS)
        np.testing.assert_array_equal(recording.signal, counts)


def test_thousands_marks_in_counts(ecg, write):
    counts = np.rint(1000 + 200 * (ecg() - np.median(ecg())))
    path = write(f'{i / FS},"{v:,.0f}"' for i, v in enumerate(counts))
    np.testing.assert_array_equal(read(path).signal, counts)


def test_gzip(ecg, tmp_path, refusal):
    path = tmp_path / "night.csv.gz"
    path.write_bytes(gzip.compress("\n".join(map(str, ecg())).encode()))
    recording = read(path, fs=FS)
    assert (recording.name, recording.n_samples) == ("night", 2000)
    path.write_bytes(path.read_bytes()[:-100])
    assert "truncated" in refusal(path, fs=FS)


def test_the_result_does_not_depend_on_blocks(ecg, write, monkeypatch):
    rows = ["" if 700 < i < 900 else str(v) for i, v in enumerate(ecg())]
    path = write(["ecg", *rows])
    whole = read(path, fs=FS).signal
    monkeypatch.setattr(source, "BLOCK_CHARACTERS", 333)
    np.testing.assert_array_equal(read(path, fs=FS).signal, whole)
