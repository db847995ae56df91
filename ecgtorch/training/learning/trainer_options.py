"""From the config's `trainer` to Lightning's Trainer. Each key takes effect or is refused."""

import inspect
from collections.abc import Sequence
from typing import Any

import lightning
from hydra.errors import HydraException
from hydra.utils import instantiate
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch.callbacks import Callback, ProgressBar
from lightning.pytorch.loggers import Logger
from lightning.pytorch.strategies import DDPStrategy

from ecgtorch.core.errors import EcgtorchError, require_choice
from ecgtorch.training import ranks

HARDWARE = ("accelerator", "devices", "num_nodes", "strategy")
_OPTIONS = (
    *HARDWARE,
    *("max_epochs", "min_epochs", "max_steps", "min_steps", "max_time", "limit_train_batches"),
    *("precision", "gradient_clip_val", "gradient_clip_algorithm", "accumulate_grad_batches"),
    *("callbacks", "logger", "profiler", "plugins", "default_root_dir", "sync_batchnorm"),
    *("deterministic", "benchmark", "detect_anomaly", "fast_dev_run"),
    *("enable_checkpointing", "enable_progress_bar", "enable_model_summary"),
)


def check_keys(options: dict[str, Any]) -> None:
    for key in options:
        if key not in _OPTIONS and key in inspect.signature(lightning.Trainer).parameters:
            hint = "; protocol.validation validates after each epoch" if "val" in key else ""
            raise EcgtorchError(f"trainer.{key} would have no effect in ecgtorch's loop{hint}")
        require_choice("trainer option", key, _OPTIONS)


def settle_precision(options: dict[str, Any], device: str) -> dict[str, Any]:
    """The options with a `precision` that can run on `device`. Any change is reported."""
    asked = str(options.get("precision"))
    mixed = {"16": "16-mixed", "bf16": "bf16-mixed"}.get(asked.partition("-")[0])
    if mixed is None or asked.partition("-")[2] not in ("", "true", "mixed"):
        return options
    if asked.endswith("-true"):
        ranks.say(f"precision={asked}: weights and distances need 32 bits, so it runs as mixed.")
    if mixed == "16-mixed" and device == "cpu":
        ranks.say(f"precision={asked}: on a CPU, Lightning uses bf16-mixed.")
        mixed = "bf16-mixed"
    return options | {"precision": mixed}


def make_trainer(
    options: dict[str, Any], logger: Logger | None = None, callbacks: Sequence[Callback] = ()
) -> lightning.Trainer:
    """A Trainer with the user's callbacks and loggers, and ours after them."""
    user_callbacks = _built(options, "callbacks", Callback)
    asked = options.get("logger")
    loggers = [logger] if logger and asked is not False else []
    loggers += [] if isinstance(asked, bool) else _built(options, "logger", Logger)
    settled: dict[str, Any] = {
        "enable_model_summary": options.get("enable_model_summary", False),
        "strategy": DDPStrategy(find_unused_parameters=True) if ranks.world_size() > 1 else "auto",
        "callbacks": [*user_callbacks, *callbacks],
        "logger": loggers or False,
        "plugins": _built(options, "plugins", object) or None,
        "enable_checkpointing": True,  # `learn` brings its own, so Lightning adds none
        "enable_progress_bar": any(
            isinstance(callback, ProgressBar) for callback in user_callbacks
        ),
        "use_distributed_sampler": False,
    }
    if isinstance(options.get("profiler"), dict):
        settled["profiler"] = _built(options, "profiler", object)[0]
    try:
        return lightning.Trainer(**options | settled)
    except (MisconfigurationException, ValueError, TypeError, ImportError) as error:
        raise EcgtorchError(f"trainer: {' '.join(str(error).split())}") from error


def _built(options: dict[str, Any], key: str, kind: type) -> list[Any]:
    """The objects that one `_target_`, a list of them or a mapping of them describes."""
    entries = options.get(key) or []
    if isinstance(entries, dict):
        entries = [entries] if "_target_" in entries else [e for e in entries.values() if e]
    if not isinstance(entries, list) or not all(
        isinstance(entry, dict) and "_target_" in entry for entry in entries
    ):
        raise EcgtorchError(f"trainer.{key} must be a list such as [{{_target_: MODULE.CLASS}}]")
    built = []
    for entry in entries:
        try:
            built.append(instantiate(entry, _convert_="all"))
        except HydraException as error:
            cause = " ".join(str(error.__cause__ or error).split())
            raise EcgtorchError(f"trainer.{key}: {entry['_target_']}: {cause}") from error
        if not isinstance(built[-1], kind):
            raise EcgtorchError(f"trainer.{key}: {entry['_target_']} is no {kind.__name__}")
    return built
