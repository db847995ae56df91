import numpy as np
import pytest
from sklearn.metrics import precision_recall_fscore_support

from ecgtorch import Episode
from ecgtorch.findings.beats import LabelledBeats
from ecgtorch.io.annotations import Annotations, read_annotations
from ecgtorch.scoring import episodes, handheld

NOTES = ["(N", "(AFIB", "(AFL", "(VT\0", "(VF", "(VFL", "(VFIB", "(NOISE\0", "(SVTA"]
RULES = {"AF": ([1], 2), "VT/VF": ([3, 4, 5, 6], 7)}


def notes(*marks, fs=None):
    samples, texts = zip(*marks, strict=True)
    return Annotations(samples, ["+"] * len(marks), notes=texts, fs=fs)


@pytest.mark.parametrize("seed", range(10))
def test_pooled_time_equals_scikit_learn_on_every_sample(seed):
    rng = np.random.default_rng(seed)
    tallies, truth, found = [], [], []
    for _ in range(3):
        starts, kinds = np.sort(rng.integers(0, 1100, 20)), rng.integers(0, len(NOTES), 20)
        truth += [*np.append(0, kinds)[np.searchsorted(starts, np.arange(1000), "right")]]
        edges = np.sort(rng.choice(1000, (8, 2), replace=False), axis=None).reshape(-1, 2)
        reported = [Episode(rng.choice([*RULES]), *edge, 1) for edge in edges]
        said = np.full(1000, "", "U5")
        for episode in reported:
            said[episode.start : episode.stop] = episode.rhythm
        found += [*said]
        reference = notes(*zip(starts, [NOTES[kind] for kind in kinds], strict=True))
        tallies.append(episodes.count(reference, reported, 50, 1000))

    truth, found = np.array(truth), np.array(found)
    for rhythm, (present, not_scored) in RULES.items():
        scored, tally = truth != not_scored, episodes.pool(tallies)[rhythm]
        ppv, sensitivity, f1, _ = precision_recall_fscore_support(
            np.isin(truth, present)[scored], (found == rhythm)[scored], average="binary"
        )
        assert tally.figures == pytest.approx({"sensitivity": sensitivity, "ppv": ppv, "f1": f1})
        assert tally.reference_s == pytest.approx(np.isin(truth, present).sum() / 50)


def test_spans_join_across_notes_and_are_converted_to_the_rate():
    reference = notes((10, "(VT"), (20, "(VFL"), (30, "(NOISE"), (40, "(AFIB"), (45, ""), fs=50)
    spans = episodes.reference_spans(reference, 100, 120)
    assert [part.tolist() for part in spans["VT/VF"]] == [[[20, 60]], [[60, 80]]]
    assert [part.tolist() for part in spans["AF"]] == [[[80, 120]], []]


def test_what_is_undefined_is_none():
    assert episodes.count(Annotations([5], ["N"]), [Episode("AF", 0, 9, 1)], 1, 10) == {}
    tally = episodes.count(notes((0, "(N")), [], 1, 10)["AF"]
    assert set(tally.figures.values()) == set(handheld.figures([]).values()) == {None}


def test_a_real_reference_without_beats(shared):
    reference = read_annotations(shared / "data" / "vfdb" / "611.atr")
    assert episodes.noted_episodes(reference, 250, 525_000) == (
        Episode("VT/VF", 299_057, 525_000, 1),
    )


def test_handheld_figures():
    def rated(rating, labels, rhythm="AF", stop=0, unreadable=0, fs=10):
        found = [Episode(rhythm, 0, stop, 1)] if stop else []
        spans = np.array([[100 - unreadable, 100]])
        return rating, LabelledBeats(
            np.arange(len(labels)),
            np.array([*labels], "U1"),
            np.ones(len(labels)),
            spans,
            fs,
            100,
            "I",
            episodes=found,
        )

    recordings = [
        rated("N", "NNN", fs=5),
        rated("N", "NQN", unreadable=50),
        rated("N", "", "VT/VF", 90),
        rated("A", "NNSV", stop=50),
        rated("A", "NNNN", stop=31, unreadable=40),
        rated("O", "SS", stop=100),
        rated("~", "V", stop=100),
    ]
    assert handheld.figures(recordings) == pytest.approx(
        {
            "false_alarms": 1 / 3,
            "unreadable": 5 / 40,
            "false_vt_vf": 1 / 3,
            "af_sensitivity": 1 / 2,
            "af_ppv": 1 / 3,
            "af_f1": 2 / 5,
            "s_in_af": 1 / 8,
        }
    )
