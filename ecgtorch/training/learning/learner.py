"""The one LightningModule, and the loop that trains any `Task` with it."""

import math
import signal
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import lightning
import numpy as np
import torch
from lightning.pytorch.loggers import TensorBoardLogger
from lightning.pytorch.strategies import DDPStrategy
from torch import Tensor, nn
from tqdm import tqdm

from ecgtorch.errors import EcgtorchError, require_count, require_positive
from ecgtorch.io.atomic import atomic
from ecgtorch.training import ranks

_WARM_UP = 0.05
_SECONDS_BETWEEN_CHECKPOINTS = 2.0


@dataclass(frozen=True)
class Schedule:
    epochs: int
    batch_size: int
    lr: float
    weight_decay: float = 0.0

    def __post_init__(self) -> None:
        require_count(max_epochs=self.epochs, batch_size=self.batch_size)
        require_positive(lr=self.lr)


class Task(nn.Module):
    """Something to learn: a source of batches, and what to do with one."""

    title: str
    _steps = 0

    def batches(self, rng: np.random.Generator) -> list[Any]:
        """One epoch's batches: as many on every rank, and in every epoch."""
        raise NotImplementedError

    def step(self, batch: Any, progress: float) -> tuple[Tensor, dict[str, Tensor]]:
        """The loss, with no gradient if the learning is done already, and figures to log."""
        raise NotImplementedError

    def end_epoch(self) -> None:
        """Catch up with what the epoch changed."""

    def _even_batches(self, count: int, size: int, rng: np.random.Generator) -> list[Tensor]:
        """Shuffled rows of `count` examples, a number that varies by rank and epoch. The first
        epoch's smallest share sets the steps, and later ones are cut or repeated to fit."""
        self._steps = self._steps or max(min(ranks.on_each(lambda: count)) // size, 1)
        return list(torch.from_numpy(np.resize(rng.permutation(count), (self._steps, size))))


class Learner(lightning.LightningModule):
    def __init__(self, task: Task, schedule: Schedule, seed: int, checkpoint: Path) -> None:
        super().__init__()
        self.task, self.schedule, self.seed, self.checkpoint = task, schedule, seed, checkpoint
        # Lightning and DDP insist on a gradient, which a method that learns by rule has not.
        self.anchor = nn.Parameter(torch.zeros(()))
        self._figures: list[dict[str, Tensor]] = []
        self._saved_at = -math.inf

    def configure_optimizers(self) -> torch.optim.Optimizer:
        parameters = [p for p in self.parameters() if p.requires_grad]
        decay = self.schedule.weight_decay
        return torch.optim.AdamW(parameters, self.schedule.lr, weight_decay=decay, fused=True)

    def train_dataloader(self) -> Iterable[int]:
        # Batches are made when their epoch starts, from its number, so a resumed run sees the
        # same ones. Lightning only counts them.
        self._batches = self.task.batches(self._seed_epoch(0))
        return range(len(self._batches))

    def on_train_start(self) -> None:
        self._bar = tqdm(
            desc=self.task.title,
            initial=self.global_step,
            total=self.schedule.epochs * len(self._batches),
            unit="step",
            leave=False,
            disable=not ranks.is_first() or None,
        )

    def on_train_epoch_start(self) -> None:
        if self.current_epoch:
            self._batches = self.task.batches(self._seed_epoch(self.current_epoch))

    def training_step(self, index: int) -> Tensor:
        progress = (self.current_epoch + index / len(self._batches)) / self.schedule.epochs
        rate = min((progress + 1e-3) / _WARM_UP, (1 + math.cos(math.pi * progress)) / 2)
        self.trainer.optimizers[0].param_groups[0]["lr"] = self.schedule.lr * rate
        loss, figures = self.task.step(self._batches[index], progress)
        self._figures.append({"loss": loss.detach(), **figures})
        self._bar.update()
        return loss + 0 * self.anchor

    def on_train_epoch_end(self) -> None:
        self.task.end_epoch()
        steps, self._figures = self._figures, []
        means = {name: torch.stack([s[name] for s in steps]).mean().item() for name in steps[0]}
        if not math.isfinite(means["loss"]):
            raise EcgtorchError(f"{self.task.title} diverged; try a lower optimizer.lr")
        self._bar.set_postfix(means, refresh=False)
        for logger in self.loggers:
            curves = {f"{self.checkpoint.stem}/{name}": value for name, value in means.items()}
            logger.log_metrics(curves, self.current_epoch + 1)
        due = time.monotonic() - self._saved_at > _SECONDS_BETWEEN_CHECKPOINTS
        if ranks.on_first(lambda: due) or self.current_epoch + 1 == self.schedule.epochs:
            self._save()

    def on_train_end(self) -> None:
        self._bar.close()

    def _seed_epoch(self, epoch: int) -> np.random.Generator:
        rng = np.random.default_rng([self.seed, epoch])
        torch.manual_seed(int(rng.integers(2**31)))
        return rng

    def _save(self) -> None:
        if ranks.is_first():
            with atomic(self.checkpoint) as scratch:
                self.trainer.save_checkpoint(scratch, weights_only=False)
        else:  # the others write nothing, but must take part
            self.trainer.save_checkpoint(self.checkpoint, weights_only=False)
        self._saved_at = time.monotonic()


def learn(
    task: Task,
    schedule: Schedule,
    seed: int,
    checkpoint: Path,
    logger: TensorBoardLogger,
    trainer_options: dict[str, Any],
) -> None:
    """Train `task`, from `checkpoint` if that exists."""
    strategy = DDPStrategy(find_unused_parameters=True) if ranks.world_size() > 1 else "auto"
    fixed: dict[str, Any] = {
        "max_epochs": schedule.epochs,
        "strategy": strategy,
        "logger": logger,
        "enable_checkpointing": False,
        "enable_progress_bar": False,
        "enable_model_summary": False,
        "use_distributed_sampler": False,
    }
    trainer = lightning.Trainer(**trainer_options | fixed)
    resume = checkpoint if checkpoint.exists() else None
    if resume:
        try:
            torch.load(resume, "cpu", weights_only=True)
        except Exception as error:
            raise EcgtorchError(f"{resume}: damaged; delete it to train from the start") from error
    task.train()
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        trainer.fit(Learner(task, schedule, seed, checkpoint), ckpt_path=resume, weights_only=True)
    except SystemExit:
        # On Ctrl-C or SIGTERM, Lightning goes deaf to Ctrl-C and exits, at times with status 0.
        signal.signal(signal.SIGINT, on_interrupt)
        raise KeyboardInterrupt from None
    task.eval()
