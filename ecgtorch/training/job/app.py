"""The Hydra command lines of `train.py` and `evaluate.py`."""

import os
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import cast

import hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ecgtorch.core.errors import EcgtorchError, require_choice
from ecgtorch.training.job.arguments import CONFIG_DIR, explained, keys_of, prepared
from ecgtorch.training.job.sweep import Sweep, run_job
from ecgtorch.training.types import Config
from ecgtorch.training.waves.choice import trains_delineator, without_beat_options


def main(command: str, arguments: Sequence[str]) -> None:
    """Run "train" or "evaluate" with Hydra's overrides and flags."""
    os.environ["HYDRA_FULL_ERROR"] = "1"  # so that errors come here, and are not printed there
    sys.argv[1:] = prepared(command, arguments)

    refusals: list[EcgtorchError] = []

    def job(config: DictConfig) -> float | None:
        state = HydraConfig.get()
        settled = partial(_settled, command, config, state.overrides.task)
        if state.mode == RunMode.MULTIRUN:
            return run_job(settled, partial(run, command))
        try:
            plain = settled()
            if plain.get("objective") is not None:
                raise EcgtorchError("objective is what a sweep's jobs return; add --multirun")
            run(command, plain)
        except EcgtorchError as error:
            refusals.append(error)
        return None

    Sweep.current = None
    try:
        hydra.main(str(CONFIG_DIR), command, version_base="1.3")(job)()
    except (HydraException, OmegaConfBaseException) as error:
        raise EcgtorchError(explained(error, arguments, partial(compose, command))) from error
    except KeyboardInterrupt:
        if Sweep.current:
            raise KeyboardInterrupt(_how_to_resume(Sweep.current.folder)) from None
        raise
    except Exception as error:
        if not Sweep.current:
            raise
        Sweep.current.finish(error)
    if Sweep.current:
        Sweep.current.finish()
    if refusals:
        raise refusals[0]


def compose(command: str, overrides: Sequence[str]) -> Config:
    """The config that a command line would give."""
    return _settled(command, _composed(command, prepared(command, overrides)), overrides)


def run(command: str, config: Config, log: Path | None = None) -> Config:
    """Run a composed config, and return its metrics. What it prints is also added to `log`."""
    # Lightning takes seconds to import, so a mistyped option is refused before it.
    from ecgtorch.training.evaluate import evaluate
    from ecgtorch.training.job.launch import launch
    from ecgtorch.training.train import train
    from ecgtorch.training.waves.train import train_delineator

    jobs = {"train": train_delineator if trains_delineator(config) else train, "evaluate": evaluate}
    try:
        return launch(jobs[command], config, log)
    except KeyboardInterrupt:
        raise KeyboardInterrupt(_how_to_resume(config["output_dir"])) from None


def _how_to_resume(folder: object) -> str:
    return f"to resume, repeat the command with output_dir={folder}"


def _composed(command: str, overrides: Sequence[str]) -> DictConfig:
    running = GlobalHydra.instance().is_initialized()
    with nullcontext() if running else hydra.initialize_config_dir(str(CONFIG_DIR), "", "1.3"):
        return hydra.compose(command, list(overrides))


def _plain(config: DictConfig) -> Config:
    return cast(Config, OmegaConf.to_container(config, resolve=True, throw_on_missing=True))


def _settled(command: str, config: DictConfig, overrides: Sequence[str]) -> Config:
    """Plain values, with no key that would go unheeded."""
    plain, typed = _plain(config), keys_of(overrides)
    plain["output_dir"] = str(plain["output_dir"])
    if "ckpt_path" in plain:
        raise EcgtorchError(
            "unknown option 'ckpt_path'; to resume, repeat the command with the same output_dir, "
            "and to start from a trained model, give init="
        )
    declared = cast(DictConfig, OmegaConf.load(CONFIG_DIR / f"{command}.yaml"))
    groups = [str(g) for entry in declared.defaults if isinstance(entry, DictConfig) for g in entry]
    known = {str(key) for key in [*declared, *groups]} - {"defaults", "experiment"}
    for key in plain:
        require_choice("option", key, sorted(name for name in known if "/" not in name))
    if command == "evaluate" and not any(key.startswith("labels") for key in typed):
        plain.pop("labels", None)  # a protocol brought them
    if trains_delineator(plain):
        return without_beat_options(plain, typed)
    if plain.get("init") is None:
        return plain
    from ecgtorch.training.job.starting import with_init

    return with_init(plain, typed, _recipe)


def _recipe(method: str) -> Config:
    shipped = (CONFIG_DIR / "method" / f"{method}.yaml").is_file()
    return _plain(_composed("train", [f"method={method}"] if shipped else []))


def _count(devices: object) -> int:
    if isinstance(devices, Sequence) and not isinstance(devices, str):
        return len(devices)
    if not isinstance(devices, int) or devices < 1:
        raise EcgtorchError(f"Slurm must be asked for a number of trainer.devices, not {devices}")
    return devices


# For conf/hydra/launcher/slurm.yaml.
OmegaConf.register_new_resolver("ecgtorch.count", _count, replace=True)
OmegaConf.register_new_resolver(
    "ecgtorch.gpus", lambda kind, devices: None if kind == "cpu" else _count(devices), replace=True
)
