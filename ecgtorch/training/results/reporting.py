"""The end of every run: figures to the console, to TensorBoard and to files."""

from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from lightning.pytorch.loggers import TensorBoardLogger

from ecgtorch.data.databases import Database
from ecgtorch.data.protocol import Protocol
from ecgtorch.features import EXTRACTORS
from ecgtorch.models.kinds import kind_of
from ecgtorch.models.model import Model
from ecgtorch.models.structure import Structure
from ecgtorch.training import ranks
from ecgtorch.training.job import run_folder
from ecgtorch.training.results import tables, views
from ecgtorch.training.results.metrics import metrics_of
from ecgtorch.training.results.prediction import ScoredRecord
from ecgtorch.training.types import Config, Metrics


def title_of(structure: Structure) -> str:
    return f"{kind_of(structure).method(structure)} over {' + '.join(structure.features)}"


def notes_on(model: Model, database: Database) -> list[str]:
    """What the user did not ask for, or may have overlooked."""
    structure, notes = model.structure, []
    leading = [name for name in structure.features if EXTRACTORS[name].needs_patient]
    led = [name for name in structure.features if name not in (*leading, "rr")]
    if leading and led and (structure.clean or structure.rate != Structure.rate):
        notes.append(
            f"Features share their preprocessing, so beside {leading[0]}, {' and '.join(led)} "
            f"also works at preprocessing.rate={structure.rate:g} with "
            f"preprocessing.clean={str(structure.clean).lower()}."
        )
    elsewhere = model.provenance.get("data", {}).get("root") != str(getattr(database, "root", ""))
    namesakes = set(model.provenance.get("patients", [])) & set((database.patients or {}).values())
    if elsewhere and namesakes:
        notes.append(
            f"{len(namesakes)} patients here, such as {min(namesakes)}, have the names of "
            "training patients. If they are the same people, expect less on new patients."
        )
    return notes


def _validation(models: Sequence[Model]) -> Metrics | None:
    """The kept epoch's figures; over folds, their means."""
    kept = [figures for model in models if (figures := model.provenance.get("validation"))]
    if len(kept) < 2:
        return kept[0] if kept else None
    records = list(dict.fromkeys(record for fold in kept for record in fold["records"]))
    means = {key: fmean(fold[key] for fold in kept) for key in ("loss", "accuracy", "f1")}
    return {"records": records, **means}


def logger_in(folder: Path) -> TensorBoardLogger:
    return TensorBoardLogger(folder, "tensorboard", "", default_hp_metric=False)


class Reporter:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.logger = logger_in(folder)

    def finish(
        self,
        scored: Sequence[ScoredRecord],
        models: Sequence[Model],
        database: Database,
        protocol: Protocol,
        config: Config,
        *,
        quiet: bool = False,
    ) -> Metrics:
        """`models` is the one that was `scored`, or one for each fold."""
        model = models[-1]

        def report() -> Metrics:
            classes, writer = list(model.structure.labels), self.logger.experiment
            metrics = metrics_of(scored, classes, database, protocol, config["detector"]["name"])
            metrics["notes"] = notes_on(model, database) + metrics["notes"]
            metrics["validation"] = _validation(models)
            table = tables.results(metrics, title_of(model.structure))
            shown = (self.folder / run_folder.METRICS).exists()  # by a run that was interrupted
            if not shown:
                views.show_results(writer, metrics, table, config)
            if config["views"] and not shown:
                views.show_errors(writer, metrics)
                views.show_mistakes(writer, scored, model, database)
            writer.close()
            run_folder.write_predictions(self.folder, scored, classes)
            run_folder.write_metrics(self.folder, metrics)
            if not quiet:
                ranks.say(f"\n{table}")
            return metrics

        return ranks.on_first(report)
