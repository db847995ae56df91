import numpy as np

from ecgtorch import LabelledBeats


def test_take_and_insert_keep_every_column_in_step():
    samples, labels = np.array([10, 20, 30]), np.array(list("NSV"))
    columns = {"model_labels": np.array(["a", "bb", "c"]), "by_user": labels == "S"}
    beats = LabelledBeats(samples, labels, samples / 100, np.empty((0, 2)), 10, 50, "I", **columns)
    changed = beats.insert([25, 5]).take(slice(4))
    assert changed.to_frame().values.tolist() == [
        [5, 0.5, "Q", 1, ""],
        [10, 1.0, "N", 0.1, "a"],
        [20, 2.0, "S", 0.2, "bb"],
        [25, 2.5, "Q", 1, ""],
    ]
    assert changed.by_user.tolist() == [False, False, True, False] and len(beats) == 3
