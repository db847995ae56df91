import edfio
import numpy as np
import pytest

from ecgtorch.io import read


@pytest.fixture
def study(ecg, tmp_path):
    def saved(file=edfio.Edf, signal=edfio.EdfSignal, name="study.edf"):
        signals = [
            signal(np.sin(np.arange(80)), 10, label="Resp"),
            signal(1000 * ecg(), 250, label="EKG II", physical_dimension="uV"),
        ]
        patient = edfio.Patient(name="Erika_Muster")
        file(signals, patient=patient, annotations=[edfio.EdfAnnotation(0, None, "start")]).write(
            tmp_path / name
        )
        return tmp_path / name

    return saved


def patch(path, offset, text):
    data = path.read_bytes()
    path.write_bytes(data[:offset] + text.encode() + data[offset + len(text) :])
    return path


@pytest.mark.parametrize(
    "kind",
    [(), (edfio.Bdf, edfio.BdfSignal, "study.bdf"), (edfio.Edf, edfio.EdfSignal, "study.rec")],
)
def test_reads_the_ecg_in_millivolts(kind, study, ecg):
    recording = read(study(*kind))
    assert (recording.fs, recording.unit, recording.channels) == (250, "mV", ("Resp", "EKG II"))
    np.testing.assert_allclose(recording.signal, ecg(), atol=1e-4)
    np.testing.assert_array_equal(recording.samples(249, 751), recording.signal[249:751])
    assert "Muster" not in repr(recording)


def test_interruptions_become_gaps(study, ecg, refusal):
    path = patch(study(), 192, "EDF+D")
    data = path.read_bytes()
    path.write_bytes(
        data.replace(b"+7\x14\x14", b"+9\x14\x14").replace(b"+6\x14\x14", b"+8\x14\x14")
    )
    recording = read(path)
    expected = np.insert(ecg(), 1500, np.full(500, np.nan))
    np.testing.assert_allclose(recording.signal, expected, atol=1e-4)
    assert "1 gap(s), 2 s" in recording.notes[0]
    path.write_bytes(data.replace(b"+6\x14\x14", b"+2\x14\x14"))
    assert "record 6" in refusal(path)


def test_a_file_that_ends_early_is_read_as_far_as_it_is_whole(study, ecg, refusal):
    path = study()
    path.write_bytes(path.read_bytes()[:-700])
    recording = read(path)
    np.testing.assert_allclose(recording.signal, ecg()[:1500], atol=1e-4)
    assert "6 of its 8 data records" in recording.notes[0]
    path.write_bytes(path.read_bytes()[:2000])
    assert "truncated" in refusal(path)


def test_an_unwritten_record_count_comes_from_the_size(study):
    assert read(patch(study(), 236, "-1      ")).duration == 8


@pytest.mark.parametrize(
    ("offset", "text", "cause"),
    [
        (236, "0       ", "empty"),
        (236, "2600000 ", "30 days"),
        (244, "0.01    ", "20 kHz"),
        (244, "10      ", "25 Hz"),
        (244, "0       ", "damaged"),
        (252, "600 ", "512"),
        (252, "many", "damaged"),
    ],
)
def test_refusals(offset, text, cause, study, refusal):
    assert cause in refusal(patch(study(), offset, text))


def test_a_slower_lead_comes_at_the_main_rate(ecg, tmp_path):
    pairs = (("II", ecg(500), 500), ("V1", -ecg(500)[::2], 250))
    edfio.Edf([edfio.EdfSignal(x, fs, label=name) for name, x, fs in pairs]).write(tmp_path / "a")
    (other,) = read(tmp_path / "a").others
    assert (other.fs, other.n_samples) == (500, 4000)
    np.testing.assert_allclose(other.signal[::2], -ecg(500)[::2], atol=1e-3)
