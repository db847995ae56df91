"""The experiments on the real records, with one seed each. `make reproduce` runs five."""

import pytest

from ecgtorch.training.job import app


@pytest.mark.parametrize(
    ("name", "key", "least"),
    [
        ("dutta", "mean_record_accuracy", 0.87),
        ("engin", "accuracy", 0.96),
        ("rathikarani", "accuracy", 0.90),
        ("chandrasekhar", "mean_class_accuracy", 0.95),
    ],
)
def test_the_experiment_reproduces(real_data, tmp_path, name, key, least):
    config = app.compose("train", [f"experiment={name}", "views=false", f"output_dir={tmp_path}"])
    assert app.run("train", config)[key] >= least
