import numpy as np

import ecgtorch
from ecgtorch.findings.annotations import to_annotations
from ecgtorch.io.annotations import Annotations, write_annotations
from ecgtorch.scoring.events import count_events


def marks(labels, **notes):
    """A beat a second, at 10 Hz. `notes` are named by the second at which they start."""
    rows = [(10 * i + 5, label, "") for i, label in enumerate(labels)]
    rows += [(10 * int(name[2:]), "+", note) for name, note in notes.items()]
    samples, symbols, texts = zip(*sorted(rows), strict=True)
    return Annotations(samples, symbols, notes=texts, fs=10)


def test_runs_count_one_by_one_and_an_episode_may_stand_for_one():
    reference = marks("NVVVNNVVVVNAAAAAAAANNAAANNNNNN", at0="(N")
    test = marks("NVVNNNNVVVNSSSNNNNNNNNNNNNVVVN", at0="(N", at17="(AFIB", at19="(N")
    tallies = count_events(reference, test, 10, 300)
    assert (tallies["V run"], tallies["S run"]) == ((1, 2, 1, 2), (1, 2, 1, 1))
    assert tallies["long S runs"][:2] == (5, 8)


def test_block_and_pacing_are_scored_by_time_from_what_annotate_writes(command, tmp_path):
    samples = np.r_[5:100:10, 115:200:20, 205:400:10]
    signs = {"block": np.arange(103, 190, 20)[:, None] + [0, 1], "paced": np.array([[250, 400]])}
    beats = ecgtorch.LabelledBeats(
        samples,
        np.full(len(samples), "N"),
        np.ones(len(samples)),
        np.empty((0, 2), int),
        10,
        400,
        "I",
        episodes=(ecgtorch.Episode("AF", 350, 400, 1.0),),
        rhythms=("AF", "VT/VF"),
        signs=signs,
    )
    write_annotations(tmp_path / "r.ect", to_annotations(beats))
    write_annotations(tmp_path / "r.atr", marks("N" * 40, at0="(N", at10="(BII", at20="(P"))
    scores = ecgtorch.score(tmp_path, tmp_path, test="ect", learning_period=0)
    assert scores.gross_events["block"] == (9.5, 10, 9.5, 10)
    assert scores.gross_events["paced"] == (9.5, 19.5, 9.5, 9.5)  # AF has the note from 35 s on
    assert scores.to_dict()["events"]["gross"]["block"]["sensitivity"] == 0.95
    assert "block, in s" in scores.table()
