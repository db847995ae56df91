import shutil

import numpy as np
import pytest

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.training.job import app
from ecgtorch.training.job.config import open_data, scheme_of


def split(*overrides, seed=0):
    database, protocol, config = open_data(app.compose("train", overrides))
    return protocol.split(database, scheme_of(config, database), seed)


def counts(side):
    return np.bincount(
        np.concatenate([examples.labels[examples.chosen] for examples in side])
    ).tolist()


def members(side):
    return {(examples.record, index) for examples in side for index in examples.chosen.tolist()}


def test_duttas_counts(real_data):
    train, test = split("experiment=dutta")
    assert (counts(train), counts(test)) == ([810, 455, 710], [67036, 6957, 19252])


def test_the_other_papers_counts(real_data):
    assert [counts(side) for side in split("experiment=engin")] == [[200] * 4, [100] * 4]
    assert [counts(side) for side in split("experiment=rathikarani")] == [[100, 100]] * 2
    train, test = split("experiment=chandrasekhar")
    assert len(members(train) | members(test)) == pytest.approx(19517, rel=0.1)
    assert counts(train)[0] / counts(test)[0] == pytest.approx(4, rel=0.01)


def test_the_shipped_recipe_never_sees_a_test_patient(real_data):
    train, test = split("protocol=pretrained", "data=mitdb")
    trained = {examples.record for examples in train}
    assert (len(trained), len(test), counts(test)[1]) == (64, 22, 1837)
    assert not trained & {"217", *(examples.record for examples in test)}


@pytest.mark.parametrize("name", ["engin", "chandrasekhar", "clips", "interpatient"])
def test_on_other_data_every_class_trains_and_no_example_is_on_both_sides(name):
    train, test = split("data=simulated", f"protocol={name}")
    assert all(counts(train)[:3]) and all(counts(test)[:3])
    assert not members(train) & members(test)


def test_draws_follow_the_seed():
    first, again, other = (members(split("data=simulated", seed=s).train) for s in (0, 0, 1))
    assert first == again != other


def test_folds_test_every_training_record_once():
    database, protocol, _ = open_data(app.compose("train", ["data=simulated", "protocol=crossval"]))
    folds = protocol.runs(database)
    assert sorted(r for fold in folds for r in fold.test_records) == protocol.train_records
    assert not any(set(fold.train_records) & set(fold.test_records) for fold in folds)


def test_a_split_by_patient_refuses_a_record_on_both_sides():
    sides = "protocol.train_records=[sim00,sim01]", "protocol.test_records=[sim01,sim02]"
    with pytest.raises(EcgtorchError, match="sim01 is on both sides"):
        split("data=simulated", "protocol=interpatient", *sides)


def test_a_copy_under_another_name_is_the_same_patient(wfdb_folder):
    shutil.copy(wfdb_folder / "p0.dat", wfdb_folder / "p1.dat")
    header = (wfdb_folder / "p0.hea").read_text()
    (wfdb_folder / "p1.hea").write_text(header.replace("p0", "p1"))
    with pytest.raises(EcgtorchError, match=r"p1 is on both sides \(as p0\)"):
        split("data=wfdb", f"data.root={wfdb_folder}", "protocol=interpatient")


def test_records_named_by_the_user_must_exist():
    with pytest.raises(EcgtorchError, match="sim99"):
        split("data=simulated", "protocol=interpatient", "protocol.train_records=[sim00,sim99]")
