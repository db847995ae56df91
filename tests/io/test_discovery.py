from ecgtorch.io import find_recordings
from ecgtorch.io.discovery import search

RECORDINGS = ["a.csv", "b.EDF", "free.mat", "multi.hea", "r.hea", "deep/er/c.wav"]
REST = [
    ".hidden.csv",
    ".git/d.csv",
    "README.txt",
    "RECORDS",
    "SHA256SUMS.txt",
    "a.beats.csv",
    "a.ect",
    "a.summary.json",
    "a.report.html",
    "r.atr",
    "r.mat",
    "part.hea",
    "part.dat",
    "100annotations.txt",
]
HEADERS = {
    "r.hea": "r 1 250 9\nr.mat 16+24",
    "multi.hea": "multi/1 1 250 9\npart 9",
    "part.hea": "part 1 250 9\npart.dat 16",
}


def test_a_folder_gives_each_recording_once(tmp_path):
    for name in RECORDINGS + REST:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(HEADERS.get(name, "1"))
    again = [tmp_path / name for name in ("a.csv", "r", "r.mat")]
    assert find_recordings([tmp_path, *again]) == [tmp_path / name for name in RECORDINGS]


def test_what_cannot_be_read_stays_to_fail_on_its_own(tmp_path, refusal):
    paths = [tmp_path / "gone.csv", tmp_path]
    assert find_recordings(paths) == paths
    assert refusal(paths[0]) == "does not exist"
    assert "folder" in refusal(paths[1])


def test_a_search_tells_what_it_passed_over(tmp_path):
    files = {
        "a.labels.csv": "1",
        "b.pdf": "%PDF",
        "c.json": '{"a": 1}',
        "d.ecg": "\1\2",
        "a.ect": "",
    }
    for name, content in (files | {"e.ecg": "ISHNE1.0"}).items():
        (tmp_path / name).write_text(content)
    recordings, passed_over = search([tmp_path])
    assert recordings == [tmp_path / "e.ecg"]
    assert [file.name for (file,) in passed_over.values()] == list(files)[:4]
    assert "PDF" in list(passed_over)[1]
