"""The end of every run: figures to the console, to TensorBoard and to files."""

from collections.abc import Sequence
from pathlib import Path

from lightning.pytorch.loggers import TensorBoardLogger

from ecgtorch.data.databases import Database
from ecgtorch.data.protocol import Protocol
from ecgtorch.model import Model, Structure
from ecgtorch.training import ranks
from ecgtorch.training.job import run_folder
from ecgtorch.training.job.config import Config
from ecgtorch.training.results import tables, views
from ecgtorch.training.results.metrics import Metrics, metrics_of
from ecgtorch.training.results.prediction import Outcome


def title_of(structure: Structure) -> str:
    return f"{structure.method['name']} over {' + '.join(structure.features)}"


class Reporter:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.logger = TensorBoardLogger(folder, "tensorboard", "", default_hp_metric=False)

    def finish(
        self,
        outcomes: Sequence[Outcome],
        model: Model,
        database: Database,
        protocol: Protocol,
        config: Config,
        *,
        quiet: bool = False,
    ) -> Metrics:
        def report() -> Metrics:
            classes, writer = list(model.structure.labels), self.logger.experiment
            metrics = metrics_of(outcomes, classes, database, protocol, config["detector"]["name"])
            table = tables.results(metrics, title_of(model.structure))
            views.show_results(writer, metrics, table, config)
            if config["views"]:
                views.show_errors(writer, metrics)
                views.show_mistakes(writer, outcomes, model, database)
            writer.close()
            run_folder.write_predictions(self.folder, outcomes, classes)
            run_folder.write_metrics(self.folder, metrics)
            if not quiet:
                ranks.say(f"\n{table}")
            return metrics

        return ranks.on_first(report)
