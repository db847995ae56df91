"""Running a job on the configured devices, in as many processes as there are."""

import gc
import inspect
import logging
import warnings
from collections.abc import Callable
from functools import partial

import torch
from lightning import Fabric, Trainer
from lightning.fabric.accelerators import CUDAAccelerator, MPSAccelerator
from lightning.fabric.plugins.environments import SLURMEnvironment, TorchElasticEnvironment

from ecgtorch.errors import EcgtorchError, require_choice, require_positive
from ecgtorch.plugins import import_plugins
from ecgtorch.training.job.config import Config
from ecgtorch.training.results.metrics import Metrics

Job = Callable[[Config, torch.device], Metrics]

# On import, because a child process announces itself before it runs anything of ours.
for _name in ("lightning", "lightning.pytorch", "lightning.fabric"):
    logging.getLogger(_name).setLevel(logging.ERROR)


def launch(job: Job, config: Config) -> Metrics:
    """Every process runs the whole job, so each of its stages can be shared out."""
    warnings.filterwarnings("ignore", module="lightning")
    for key in config["trainer"]:
        require_choice("trainer option", key, inspect.signature(Trainer).parameters)
    hardware = {key: config["trainer"][key] for key in ("accelerator", "devices", "num_nodes")}
    _check(**hardware)
    alone = hardware["devices"] == 1 and hardware["num_nodes"] == 1
    started_for_us = SLURMEnvironment.detect() or TorchElasticEnvironment.detect()
    # Lightning's plain "ddp" would run the command line again, which breaks a sweep.
    strategy = "auto" if alone else "ddp" if started_for_us else "ddp_spawn"
    outcome = Fabric(strategy=strategy, **hardware).launch(partial(_run, job, config))
    if isinstance(outcome, EcgtorchError):
        raise outcome
    return outcome


def _run(job: Job, config: Config, fabric: Fabric) -> Metrics | EcgtorchError:
    """Bad input is returned, since raising it in a child process would print a traceback."""
    warnings.filterwarnings("ignore", module="lightning")
    try:
        import_plugins(config["plugins"])
        return job(config, fabric.device)
    except EcgtorchError as error:
        return error
    finally:
        # Lightning leaves a CPU process group open, and its threads can abort an exiting process.
        if torch.distributed.is_initialized():
            gc.collect()  # finished trainers still hold the group
            torch.distributed.destroy_process_group()


def _check(accelerator: str, devices: int | list[int], num_nodes: int) -> None:
    require_choice("trainer.accelerator", accelerator, ("auto", "cpu", "gpu", "cuda", "mps"))
    wanted = len(devices) if isinstance(devices, list) else devices
    require_positive(devices=wanted, num_nodes=num_nodes)
    gpus = CUDAAccelerator.auto_device_count() or int(MPSAccelerator.is_available())
    if accelerator not in ("auto", "cpu") and not gpus:
        raise EcgtorchError("trainer=gpu needs a GPU, and PyTorch finds none; use trainer=cpu")
    if accelerator != "cpu" and 0 < gpus < wanted:
        raise EcgtorchError(f"trainer.devices={devices}, but PyTorch finds only {gpus} GPU")
