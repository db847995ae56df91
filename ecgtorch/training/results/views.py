"""What a run shows in TensorBoard, besides its curves."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch.utils.tensorboard import SummaryWriter
from torch.utils.tensorboard.summary import hparams

from ecgtorch.data.databases import Database
from ecgtorch.models.model import BATCH_SIZE, Model
from ecgtorch.models.preprocessing.conditioning import Conditioned
from ecgtorch.training.learning.classifier_task import Labelled
from ecgtorch.training.results import plots
from ecgtorch.training.results.prediction import ScoredRecord
from ecgtorch.training.types import Config, Metrics

_EMBEDDED_PER_CLASS = 600
_MISTAKES, _MISTAKES_PER_RECORD = 12, 2
_PROTOTYPES = 60


def show_results(writer: SummaryWriter, metrics: Metrics, table: str, config: Config) -> None:
    figures = {f"test/{key}": metrics[key] for key in ("accuracy", "mean_record_accuracy")}
    figures |= {f"test/f1_{name}": row["f1"] for name, row in metrics["classes"].items()}
    show_figures(writer, figures, table, config)


def show_figures(writer: SummaryWriter, figures: Metrics, table: str, config: Config) -> None:
    writer.add_text("results", f"```\n{table}\n```")
    figures = {name: value for name, value in figures.items() if value is not None}
    # `add_hparams` would file these under a second run, apart from the curves.
    for summary in hparams(_flattened(config), figures):
        writer._get_file_writer().add_summary(summary)
    for name, value in figures.items():
        writer.add_scalar(name, value, 0)


def show_errors(writer: SummaryWriter, metrics: Metrics) -> None:
    classes = list(metrics["classes"])
    records = {name: row for name, row in metrics["records"].items() if row["count"]}
    if not records:
        return
    matrix = np.array(metrics["confusion_matrix"])
    writer.add_figure("test/confusion_matrix", plots.confusion_matrix(matrix, classes))
    accuracy, seen = (
        np.array([r[key] for r in records.values()]) for key in ("accuracy", "trained_on")
    )
    writer.add_figure("test/record_accuracy", plots.record_accuracy(list(records), accuracy, seen))


def show_mistakes(
    writer: SummaryWriter, scored: Sequence[ScoredRecord], model: Model, database: Database
) -> None:
    """The mistakes that the model was surest of, a few from each record."""
    worst = []
    for result in scored:
        wrong = np.flatnonzero((result.true != result.predicted) & (result.predicted >= 0))
        surest = wrong[np.argsort(-result.confidence[wrong])[:_MISTAKES_PER_RECORD]]
        worst += [(result, row) for row in surest]
    worst = sorted(worst, key=lambda pair: -pair[0].confidence[pair[1]])[:_MISTAKES]
    if not worst:
        return
    names, rate = [*model.structure.labels, "no beat"], model.structure.rate
    reach = round((model.structure.clip or 4) / 2 * rate)
    titles, curves = [], []
    for result, row in worst:
        signal = Conditioned(database.recording(result.record), rate)
        middle = round(result.samples[row] * signal.ratio)
        curves.append(signal.samples(middle - reach, middle + reach).numpy())
        titles.append(
            f"{result.record} at {result.samples[row] / result.fs:.1f} s: "
            f"{names[result.true[row]]} called {names[result.predicted[row]]} "
            f"({result.confidence[row]:.0%})"
        )
    time = np.arange(-reach, reach) / rate
    writer.add_figure("test/worst_mistakes", plots.waveforms(titles, time, curves, columns=3))


@torch.no_grad()
def show_features(writer: SummaryWriter, model: Model, examples: Labelled) -> None:
    """The embedding of training examples, and the one nearest to each prototype."""
    parts = examples.inputs.split(BATCH_SIZE)
    features = torch.cat([model.features(*part.to(model.device)).mean(1).cpu() for part in parts])
    by_class = [torch.nonzero(examples.labels == label)[:, 0] for label in examples.labels.unique()]
    rows = torch.cat([rows[:: len(rows) // _EMBEDDED_PER_CLASS + 1] for rows in by_class])
    names = [model.classes[label] for label in examples.labels[rows]]
    writer.add_embedding(features[rows], names, global_step=0, tag="features")

    if prototypes := model.classifier.prototypes():
        step = len(prototypes[0]) // _PROTOTYPES + 1
        points, classes = (part[::step].cpu() for part in prototypes)
        nearest = torch.cdist(points, features).argmin(1)
        titles = [
            f"{model.classes[index]} prototype, nearest {model.classes[label]}"
            for index, label in zip(classes, examples.labels[nearest], strict=True)
        ]
        cut = model.preprocessing
        time = np.arange(-cut.before, cut.after) / cut.rate
        curves = list(examples.inputs.windows[nearest].numpy())
        writer.add_figure("model/prototypes", plots.waveforms(titles, time, curves, columns=6))


def show_filters(
    writer: SummaryWriter, before: dict[str, Tensor], after: dict[str, Tensor]
) -> None:
    if after:
        curves = [{name: value.numpy() for name, value in side.items()} for side in (before, after)]
        writer.add_figure("model/learned_filters", plots.filters(*curves))


def _flattened(config: Config, prefix: str = "") -> Config:
    flat: Config = {} if prefix else {"features": "+".join(config.get("features", []))}
    for key, value in config.items():
        if prefix == "protocol." and key not in ("name", "clip", "fold"):
            continue
        if isinstance(value, dict):
            flat |= _flattened(value, f"{prefix}{key}.")
        elif value is not None and key != "output_dir":
            flat[f"{prefix}{key}"] = str(value) if isinstance(value, list) else value
    return flat
