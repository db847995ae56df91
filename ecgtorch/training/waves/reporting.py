"""The end of a delineator's run: figures to the console, to TensorBoard and to files."""

from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

import numpy as np
import torch

from ecgtorch.data.databases.waves import database_of
from ecgtorch.data.waves.strips import StripMaker
from ecgtorch.models.waves.network import Delineator
from ecgtorch.training import ranks
from ecgtorch.training.job import run_folder
from ecgtorch.training.results import views
from ecgtorch.training.results.reporting import logger_in
from ecgtorch.training.types import Config, Metrics
from ecgtorch.training.waves import plots, tables
from ecgtorch.training.waves.scores import ScoredWaves, metrics_of

_STRIPS_SHOWN = 12


class WaveReporter:
    def __init__(self, folder: Path) -> None:
        self.folder, self.logger = folder, logger_in(folder)

    def show_training_strips(
        self, delineator: Delineator, maker: StripMaker, config: Config
    ) -> None:
        if config["views"] and ranks.is_first() and not self._finished_before():
            strips = maker.batch(_STRIPS_SHOWN, np.random.default_rng(config["seed"]))
            with torch.no_grad():
                logits = delineator(strips.signals.to(delineator.device), strips.markings)
            found = torch.stack(logits, 1).sigmoid().cpu().numpy()
            figure = plots.training_strips(strips.signals.numpy(), strips.tracks.numpy(), found)
            self.logger.experiment.add_figure("train/strips", figure)

    def finish(
        self,
        scored: Sequence[ScoredWaves],
        delineators: Sequence[Delineator],
        config: Config,
        *,
        quiet: bool = False,
    ) -> Metrics:
        """`delineators` is the one that was `scored`, or one for each fold."""

        def report() -> Metrics:
            metrics = {"data": config["data"]["name"], "protocol": config["protocol"]["name"]}
            metrics |= metrics_of(scored) | {"validation": _validation(delineators)}
            table, writer = tables.results(metrics), self.logger.experiment
            if not self._finished_before():
                figures = {
                    f"test/{name}": value for name, value in tables.headline(metrics).items()
                }
                views.show_figures(writer, figures, table, config)
                if config["views"]:
                    self._show_examples(scored)
            writer.close()
            run_folder.write_metrics(self.folder, metrics)
            if not quiet:
                ranks.say(f"\n{table}")
            return metrics

        return ranks.on_first(report)

    def _finished_before(self) -> bool:
        """Whether this is a fold that was done before its run was interrupted."""
        return (self.folder / run_folder.METRICS).exists()

    def _show_examples(self, scored: Sequence[ScoredWaves]) -> None:
        for database in dict.fromkeys(database_of(result.record) for result in scored):
            results = [result for result in scored if database_of(result.record) == database]
            shown = results[:: -(-len(results) // _STRIPS_SHOWN)]
            figure = plots.marked_strips({result.record: result.example for result in shown})
            self.logger.experiment.add_figure(f"test/{database}_strips", figure)


def _validation(delineators: Sequence[Delineator]) -> Metrics | None:
    """The kept epoch's figures; over folds, their mean loss."""
    kept = [figures for each in delineators if (figures := each.provenance.get("validation"))]
    if len(kept) < 2:
        return kept[0] if kept else None
    return {"loss": fmean(fold["loss"] for fold in kept)}
