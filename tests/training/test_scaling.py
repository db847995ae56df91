"""Several processes, on loopback."""

import json
import os
import subprocess
import sys
from pathlib import Path

import hydra
import pytest
import torch

import ecgtorch
from ecgtorch.training.job.app import CONFIG_DIR

ROOT = Path(__file__).parents[2]
SMALL = (
    "data=simulated",
    "data.patients=5",
    "data.duration=60",
    "trainer.max_epochs=2",
    "views=false",
)
ON_CPU = "trainer=ddp", "trainer.accelerator=cpu"
EVERY_RANK = """
import torch
from ecgtorch.training import ranks
from ecgtorch.training import train

def fit_and_keep(*arguments, fit=train._fit):
    model = fit(*arguments)
    torch.save(model.state_dict(), arguments[3].folder / f"rank{ranks.rank()}.pt")
    return model

train._fit = fit_and_keep
"""
LARGE_RESULT = """
from ecgtorch.training.job.launch import launch

def job(config, device):
    return {"text": "x" * 2**20}

if __name__ == "__main__":
    trainer = {"accelerator": "cpu", "devices": 2, "num_nodes": 1}
    print(len(launch(job, {"trainer": trainer, "plugins": []})["text"]))
"""


def script(name, *arguments, status=0):
    loopback = {
        "GLOO_SOCKET_IFNAME": "lo" if sys.platform == "linux" else "lo0",
        "MASTER_ADDR": "127.0.0.1",
    }
    command = [sys.executable, ROOT / f"{name}.py", *arguments]
    result = subprocess.run(
        command, capture_output=True, text=True, timeout=400, env=os.environ | loopback
    )
    assert result.returncode == status, result.stderr
    return result


def metrics(folder):
    return json.loads((folder / "metrics.json").read_text())


def test_two_processes_count_every_beat_once(train, tmp_path):
    folder, alone = train("data.patients=5")
    result = script(
        "evaluate", f"model={folder}", *ON_CPU, "views=false", f"output_dir={tmp_path / 'two'}"
    )
    assert metrics(tmp_path / "two") == alone
    assert result.stdout.count("Wrote") == 1


@pytest.mark.parametrize(
    "overrides",
    [
        ["method=lvq", "data.patients=6", "protocol.validation=0.3", "keep_best=true"],
        ["method=context", "detector=learned", "detector.training.epochs=1"],
        ["method=pnn", "features.xspec.learnable=true"],
    ],
    ids=["rule", "gradient", "exemplars"],
)
def test_every_rank_ends_with_the_same_weights(tmp_path, overrides):
    (plugin := tmp_path / "keep.py").write_text(EVERY_RANK)
    script(
        "train",
        *SMALL,
        *ON_CPU,
        *overrides,
        f"plugins=[{plugin}]",
        f"output_dir={tmp_path / 'run'}",
    )
    first, second = (torch.load(tmp_path / "run" / f"rank{rank}.pt") for rank in (0, 1))
    torch.testing.assert_close(first, second, rtol=0, atol=0)


def test_a_result_larger_than_a_pipe_comes_back(tmp_path):
    (tmp_path / "large.py").write_text(LARGE_RESULT)
    assert script(tmp_path / "large").stdout.split() == [str(2**20)]


def test_bad_input_on_two_processes_is_still_one_line(tmp_path):
    result = script("train", *SMALL, *ON_CPU, "labels.V=E", f"output_dir={tmp_path}/run", status=1)
    assert result.stderr.splitlines() == [result.stderr.strip()]
    assert "class V" in result.stderr


@pytest.mark.parametrize(
    "launcher",
    [
        ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"],
        ["hydra/launcher=submitit_local"],
        ON_CPU,
    ],
    ids=["joblib", "submitit", "ddp"],
)
def test_a_sweep_gives_each_job_a_folder(tmp_path, launcher):
    script("train", "--multirun", *SMALL, *launcher, "seed=0,1", f"output_dir={tmp_path / 'sweep'}")
    first, second = (metrics(tmp_path / "sweep" / job) for job in "01")
    assert len((tmp_path / "sweep" / "sweep.csv").read_text().splitlines()) == 3
    assert "Wrote" in (tmp_path / "sweep" / "logs" / "1.log").read_text()
    assert first["count"] == second["count"]
    assert [ecgtorch.load(tmp_path / "sweep" / job).provenance["seed"] for job in "01"] == [0, 1]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["trainer=ddp", "trainer.num_nodes=3"], (3, 2, 2)),
        (["trainer=gpu"], (1, 1, 1)),
        (["trainer=gpu", "trainer.devices=[0,2]"], (1, 2, 2)),
        (list(ON_CPU), (1, 2, None)),
    ],
)
def test_the_slurm_config_asks_for_a_task_and_a_gpu_for_each_device(options, expected):
    with hydra.initialize_config_dir(str(CONFIG_DIR), version_base="1.3"):
        config = hydra.compose(
            "train", ["hydra/launcher=slurm", *options], return_hydra_config=True
        )
    launcher = config.hydra.launcher
    assert launcher._target_.endswith("SlurmLauncher")
    assert (launcher.nodes, launcher.tasks_per_node, launcher.gpus_per_node) == expected
