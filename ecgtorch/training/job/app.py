"""The Hydra command lines of `train.py` and `evaluate.py`."""

import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ecgtorch.errors import EcgtorchError

_PACKAGE = Path(__file__).resolve().parents[2]
# A wheel carries the checkout's `conf` inside the package.
CONFIG_DIR = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"


def main(command: str, arguments: Sequence[str]) -> None:
    """Run "train" or "evaluate" with Hydra's overrides and flags."""
    os.environ["HYDRA_FULL_ERROR"] = "1"  # so that errors come here, and are not printed there
    sys.argv[1:] = map(_quoted, arguments)

    refusals: list[EcgtorchError] = []

    def job(config: DictConfig) -> None:
        try:
            run(command, _resolved(config))
        except EcgtorchError as error:
            if HydraConfig.get().mode == RunMode.MULTIRUN:
                raise  # Hydra adds a line that says which job it was
            refusals.append(error)

    try:
        hydra.main(str(CONFIG_DIR), command, version_base="1.3")(job)()
    except (HydraException, OmegaConfBaseException) as error:
        raise EcgtorchError(_explained(error, command, arguments)) from error
    if refusals:
        raise refusals[0]


def compose(command: str, overrides: Sequence[str]) -> dict[str, Any]:
    """The config that a command line would give."""
    with hydra.initialize_config_dir(str(CONFIG_DIR), version_base="1.3"):
        return _plain(hydra.compose(command, [_quoted(override) for override in overrides]))


def run(command: str, config: dict[str, Any]) -> dict[str, Any]:
    """Run a composed config, and return its metrics."""
    # Lightning takes seconds to import, so a mistyped option is refused before it.
    from ecgtorch.training.evaluate import evaluate
    from ecgtorch.training.job.launch import launch
    from ecgtorch.training.train import train

    try:
        return launch({"train": train, "evaluate": evaluate}[command], config)
    except KeyboardInterrupt:
        folder = config["output_dir"]
        raise KeyboardInterrupt(f"to resume, repeat the command with output_dir={folder}") from None


def _plain(config: DictConfig) -> dict[str, Any]:
    plain = cast(
        dict[str, Any], OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    )
    return plain | {"output_dir": str(plain["output_dir"])}


def _resolved(config: DictConfig) -> dict[str, Any]:
    plain, state = _plain(config), HydraConfig.get()
    if state.mode == RunMode.MULTIRUN:
        plain["output_dir"] = os.path.relpath(state.runtime.output_dir)
    return plain


def _quoted(argument: str) -> str:
    """Quote a path that has characters on which Hydra's grammar trips."""
    key, _, value = argument.partition("=")
    is_path = key in ("model", "output_dir", "data.root") and not value.startswith(("[", "'", '"'))
    if is_path and (value.isdigit() or re.search(r"[^\w/.,:${}-]", value, re.ASCII)):
        return "{}='{}'".format(key, value.replace("'", "\\'"))
    return argument


def _explained(error: Exception, command: str, arguments: Sequence[str]) -> str:
    """Hydra's complaint in one line, with the valid choices."""
    message = str(error).strip().splitlines()[0]
    if isinstance(error, MissingConfigException) and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.rpartition("/")
        options = error.options or sorted(path.stem for path in (CONFIG_DIR / group).glob("*.yaml"))
        valid = [option for option in options if not option.startswith("_")]
        return f"unknown {group} {name!r}; choose from {', '.join(valid)}"
    if unknown := re.match(r"Could not override '([\w.]+)'", message):
        groups = {path.name for path in CONFIG_DIR.iterdir() if path.is_dir()}
        choices = [
            a
            for a in arguments
            if a.partition("=")[0] in groups and "," not in a and a.partition("=")[0] != unknown[1]
        ]
        *parents, _ = unknown[1].split(".")
        node = compose(command, choices)
        while parents and isinstance(node.get(parents[0]), dict):
            node = node[parents.pop(0)]
        return f"unknown option {unknown[1]!r}; choose from {', '.join(node)}"
    return f"{message} (options are written KEY=VALUE; see --help)"
