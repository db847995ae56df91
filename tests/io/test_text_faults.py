import numpy as np
import pandas as pd
import pytest

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io import read

FS = 250


def timed(signal, fs=FS):
    return [f"{i / fs:.6f},{v}" for i, v in enumerate(signal)]


@pytest.mark.parametrize("mark", ["", "nan", '""', "NA", "#N/A", "!", "lead off", "inf"])
def test_missing_values_keep_their_place(mark, ecg, write):
    signal = ecg()
    signal[500:700] = signal[1200] = np.nan
    for rows in (list(map(str, signal)), timed(signal)):
        path = write(
            ["ecg" if "," not in rows[0] else "t,ecg", *(r.replace("nan", mark) for r in rows), ""]
        )
        np.testing.assert_allclose(read(path, fs=FS).signal, signal, atol=1e-6)


def test_blank_lines_are_reported_unless_they_only_space_the_rows(ecg, write):
    rows = list(map(str, ecg()))
    assert "1 blank line" in read(write([*rows[:900], "", *rows[900:]]), fs=FS).notes[0]
    assert read(write(rows, newline="\n\n"), fs=FS).n_samples == len(rows)
    assert read(write(["ecg", *[""] * 100, *rows]), fs=FS).n_samples == len(rows) + 100


def test_a_log_with_messages_and_cut_lines(ecg, write):
    rows = [f"{50_000 + 4 * i},{v}" for i, v in enumerate(ecg())]
    rows[0], rows[900] = rows[0][3:], rows[900][2:]
    lines = [
        "boot v1.2",
        *rows[:600],
        "millis,ecg",
        "",
        "# battery 80",
        *rows[600:],
        "Total,2000",
        "58",
    ]
    recording = read(write(lines))
    assert recording.fs == FS
    np.testing.assert_allclose(recording.signal[:2000], ecg(), atol=1e-6)


def test_a_row_of_totals_is_no_sample(ecg, write):
    np.testing.assert_allclose(read(write([*timed(ecg()), "7996,51.5"])).signal, ecg(), atol=1e-6)


def test_a_row_of_counts_is_no_sample(ecg, write):
    recording = read(write(["sec,CH1", ",2000", *timed(ecg())]))
    np.testing.assert_allclose(recording.signal, ecg(), atol=1e-6)


def test_newest_row_first(ecg, write):
    np.testing.assert_allclose(read(write(timed(ecg())[::-1])).signal, ecg(), atol=1e-6)


def test_fs_overrides_the_file_and_says_so(ecg, write):
    path = write(["time_s,ecg", *timed(ecg())])
    assert read(path, fs=500).fs == 500
    assert "--fs 500 overrides the file's own rate of 250 Hz" in read(path, fs=500).notes
    assert not any("overrides" in note for note in read(path, fs=FS).notes)


def test_fs_wins_over_stamps_that_nearly_agree(ecg, write):
    recording = read(write(["time_s,ecg", *timed(ecg(), 198.95)]), fs=200)
    assert (recording.fs, recording.n_samples) == (200, 2000)
    assert "198.95 Hz" in recording.notes[0]


@pytest.mark.parametrize("negative", ["({})", "{}-"])
@pytest.mark.parametrize(("row", "decimal"), [("{t},{v}", "."), ("{t};{v}", ","), ("{v}", ",")])
def test_negatives_as_accountants_write_them(negative, row, decimal, ecg, write):
    cells = [negative.format(-v) if v < 0 else str(abs(v)) for v in ecg()]
    rows = [row.format(t=i / FS, v=v).replace(".", decimal) for i, v in enumerate(cells)]
    np.testing.assert_allclose(read(write(rows), fs=FS).signal, ecg(), atol=1e-6)


@pytest.mark.parametrize(
    ("heading", "row", "other"),
    [
        ("time,source,value", "{t},ECG,{v}", "{t},Heart Rate,70"),
        ("type;ms;value", "Polar 4D2E76 ecg;{ms};{v}", "acc;{ms};1;2;3"),
        ("time,stream,ecg,hr", "{t},ecg,{v},", "{t},hr,,70"),
        ("time,ecg,hr", "{t},{v},", "{t},,70"),
    ],
)
@pytest.mark.parametrize("every", [1, 250])
def test_rows_of_other_streams_are_no_samples(heading, row, other, every, ecg, write):
    lines = [heading]
    for i, v in enumerate(ecg()):
        lines += [other.format(t=(i - 0.3) / FS, ms=4 * i - 1)] * (i % every == every // 2 < i)
        lines.append(row.format(t=i / FS, ms=4 * i, v=v))
    recording = read(write(lines))
    assert recording.fs == FS and "4D2E" not in repr(recording)
    np.testing.assert_allclose(recording.signal, ecg(), atol=1e-6)


def test_leads_as_streams_one_after_the_other(ecg, write, refusal):
    streams = {"Heart rate": 60 + ecg(), "V1": -ecg(), "II": ecg()}
    rows = [f"{name},{row}" for name, signal in streams.items() for row in timed(signal)]
    recording = read(write(["lead,time,value", *rows]))
    assert (recording.lead, recording.others[0].lead) == ("II", "V1")
    np.testing.assert_allclose(recording.others[0].signal, -ecg(), atol=1e-6)
    assert "no ECG" in refusal(write(["lead,time,value", *rows[:2000]]))


@pytest.mark.parametrize("words", [["N", "N", "V"], ["ECG on", "ECG paused"], ["rest", "walk"]])
def test_a_column_of_states_is_no_stream(words, ecg, write):
    rows = [f"{row},{words[i // 200 % len(words)]}" for i, row in enumerate(timed(ecg()))]
    np.testing.assert_allclose(read(write(["time,ecg,state", *rows])).signal, ecg(), atol=1e-6)


@pytest.mark.parametrize("has_index", [True, False])
def test_a_table_of_single_beats_is_no_recording(has_index, ecg, write, refusal):
    signal, rng = ecg(125, 60.0), np.random.default_rng(0)
    table = pd.DataFrame(
        [np.r_[signal[i : i + 100], np.zeros(87), 0] for i in rng.choice(7000, 999)]
    )
    path = write(table.to_csv(index=has_index, header=has_index).splitlines())
    assert "single beats" in refusal(path)
    assert "single beats" in refusal(path, fs=125)


def test_contradictions_need_fs(ecg, write, refusal):
    for lines, words in (
        (["Sample rate: 500 Hz", "time_s,ecg", *timed(ecg())], "500 Hz, but its times give 250"),
        (["fs=500", "Sample rate: 250", *map(str, ecg())], "250 and 500"),
        (["time_s,ecg", *timed(ecg()), *timed(ecg())], "backwards at data row 2001"),
    ):
        assert words in refusal(write(lines))
        assert "--fs" in refusal(write(lines))
        assert read(write(lines), fs=FS).fs == FS


def test_commas_in_both_roles_are_ambiguous(ecg, write, refusal):
    assert "ambiguous" in refusal(write(["time,ecg", *(r.replace(".", ",") for r in timed(ecg()))]))


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([], "empty"),
        (["", "  "], "empty"),
        (["time,ecg"], "no numbers"),
        (["Dear doctor,", "I took 2 pills", "and felt fine"], "a waveform"),
        (["time,ecg", "0.000,1"], "too short"),
        (["time,ecg", *timed(np.sin(np.arange(500)))], "too short: 2 s"),
        (["time,ecg", *timed(np.sin(np.arange(500)), 25)], "25 Hz"),
        (["time [s],ecg", *timed(np.sin(np.arange(500)), 50_000)], "20 kHz"),
        (["time_s,ecg", *timed(np.sin(np.arange(900))), "3000000,1", "3000000.004,2"], "30 days"),
        (["time,Heart rate (bpm)", *timed(60 + np.arange(500) % 7, 1)], "no ECG waveform"),
        (["RR", *(str(800 + i * 37 % 90) for i in range(2000))], "no ECG waveform"),
        ([str(i / 250) for i in range(2000)], "not a waveform"),
        ([",".join(["1.5"] * 600)] * 50, "512"),
    ],
)
def test_refusals(lines, cause, write, refusal):
    assert cause in refusal(write(lines))


def test_a_slow_rate_is_noted(ecg, write):
    assert any("slow" in note for note in read(write(timed(ecg(64), 64))).notes)


@pytest.mark.parametrize(
    "above",
    [
        ["Name,Erika Muster"],
        ["Nimi,Erika Muster"],
        ["Erika Muster"],
        ["ECG of Erika Muster"],
        ["Patient:,Erika Muster", "Born,03.02.1961"],
        ["Muster,1961-02-03"],
        ["Export", "Muster,Erika"],
        ["Nimi,Erika Muster", "", "time,ecg"],
    ],
)
def test_the_patient_stays_out_of_results_and_errors(above, ecg, write, refusal):
    for rows in (timed(ecg()), map(str, ecg())):
        path = write([*above, *rows])
        said = repr(read(path, fs=FS)) + refusal(path, fs=FS, lead="absent")
        assert "Muster" not in said
        assert "1961" not in said


def test_garbling_gives_a_recording_or_one_line(ecg, write):
    rng = np.random.default_rng(0)
    path = write(
        ["Sample rate,100 Hz", "time,ecg,x", *(f"{r},3" for r in timed(ecg(100, 4.0), 100))]
    )
    sound = np.fromfile(path, np.uint8)
    for _ in range(60):
        data = sound.copy()
        places = rng.integers(0, rng.choice([80, len(data)]), rng.choice([1, 10, 300]))
        data[places] = rng.choice(list(b'\n,;"-.e9: \0\xff'), len(places))
        data.tofile(path)
        try:
            recording = read(path)
            assert len(recording.samples(0, 300)) == 300
        except EcgtorchError as error:
            assert "\n" not in str(error)
