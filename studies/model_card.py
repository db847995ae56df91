"""The model for new patients: its figures, and what each part of it is worth."""

from statistics import fmean

import numpy as np

from ecgtorch.scoring import confusion
from ecgtorch.training.job import app
from ecgtorch.training.results.metrics import ec57_metrics
from ecgtorch.training.results.tables import percent
from studies.runs import Metrics, figure, markdown, over_seeds, run

_FOLDS = "experiment=pretrained calibration_folds=null protocol.folds=3"


def with_interval(value: float | None, bounds: list[float]) -> str:
    return f"{percent(value)} ({percent(bounds[0])} to {percent(bounds[1])})"


def s_without_232(metrics: Metrics) -> float:
    others = [own["confusion_matrix"] for name, own in metrics["records"].items() if name != "232"]
    return float(confusion.figures(np.pad(others, [(0, 0), (0, 1), (0, 1)]))["f1"][1])


def annotated() -> str:
    def row(name: str, metrics: Metrics) -> list[str]:
        classes, bounds = metrics["classes"], metrics["intervals"]["classes"]
        s, v = (with_interval(classes[label]["f1"], bounds[label]["f1"]) for label in "SV")
        n, f = (percent(classes[label]["f1"]) for label in "NF")
        return [name, n, s, percent(s_without_232(metrics)), v, f]

    runs = over_seeds("experiment=interpatient", 3)
    n, s, v, f = (figure(runs, f"classes.{label}.f1") for label in "NSVF")
    rows = [row(f"DS1 alone, seed {seed}", metrics) for seed, metrics in enumerate(runs)]
    rows.append(
        [
            "**DS1 alone, mean**",
            n,
            f"**{s}**",
            percent(fmean(map(s_without_232, runs))),
            f"**{v}**",
            f,
        ]
    )
    rows.append(row("Shipped weights", run("model=pretrained detector=annotated", "evaluate")))
    return markdown(["F1 on DS2", "N", "S", "S without 232", "V", "F"], rows)


def raw_signal() -> str:
    def row(name: str, records: Metrics) -> list[str]:
        scores = ec57_metrics({record: np.array(own["matrix"]) for record, own in records.items()})
        assert scores is not None
        gross, bounds = scores["gross"]["fractions"], scores["intervals"]
        cells = [
            f"{with_interval(gross[f'{kind}_f1'], bounds[f'{kind}_f1'])}<br>"
            f"Se {percent(gross[f'{kind}_sensitivity'])}, +P {percent(gross[f'{kind}_ppv'])}"
            for kind in ("qrs", "sveb", "veb")
        ]
        return [name, *cells]

    ds2 = run("model=pretrained detector=learned", "evaluate")["ec57"]["records"]
    folds = [run(f"{_FOLDS} protocol.fold={fold}")["ec57"]["records"] for fold in (1, 2, 3)]
    svdb = {name: own for fold in folds for name, own in fold.items() if name.startswith("svdb/")}
    rows = [
        row("Shipped weights, DS2", ds2),
        row("without 232", {name: own for name, own in ds2.items() if name != "232"}),
        row("Shipped recipe, 39 svdb records, each left out", svdb),
        row("without 865", {name: own for name, own in svdb.items() if name != "svdb/865"}),
    ]
    return markdown(["EC57, gross", "QRS F1", "S F1", "V F1"], rows)


def calibration() -> str:
    errors = run("model=pretrained detector=learned", "evaluate")["calibration_error"]
    row = [percent(errors["all"]), *(percent(errors["classes"][label]) for label in "NSV")]
    return markdown(["All beats", "Called N", "Called S", "Called V"], [row])


def ablations() -> str:
    """Trained briefly on DS1, and validated on svdb. DS2 takes no part."""
    records = app.compose("train", ["protocol=pretrained"])["protocol"]["train_records"]
    svdb = ",".join(record for record in map(str, records) if record.startswith("svdb/"))
    base = f"experiment=interpatient trainer.max_epochs=20 protocol.test_records=[{svdb}]"
    changes = {
        "The whole design": "",
        "No planted arrhythmias": "augmentation.planting=0",
        "One lead": "augmentation.leads=1",
        "No augmentation at all": "augmentation=none trainer.max_epochs=8",
        "No templates or likeness": "features.context.without=[template,likeness]",
        "No long-term template or rate": "features.context.without=[long_term]",
        "Only the 9 nearest beats": "features.context.without=[far_rhythm]",
    }

    def row(name: str, change: str) -> list[str]:
        runs = over_seeds(f"{base} {change}", 2)
        return [
            name,
            f"`{change}`" if change else "",
            *(figure(runs, f"classes.{c}.f1") for c in "SV"),
        ]

    return markdown(["Design", "Change", "S F1", "V F1"], [row(*item) for item in changes.items()])


TABLES = {
    "annotated": annotated,
    "raw-signal": raw_signal,
    "calibration": calibration,
    "ablations": ablations,
}
