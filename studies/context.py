"""`method=context` on new patients, and what each part of it is worth."""

from statistics import fmean

import numpy as np

from ecgtorch.scoring import confusion
from ecgtorch.training.job import app
from ecgtorch.training.results.tables import percent
from studies.model_card import with_interval
from studies.runs import Metrics, figure, markdown, over_seeds, run


def s_without_232(metrics: Metrics) -> float:
    others = [
        record["confusion_matrix"] for name, record in metrics["records"].items() if name != "232"
    ]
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
    rows.append(row("`pretrained-0.1`", run("model=pretrained-0.1 detector=annotated", "evaluate")))
    return markdown(["F1 on DS2", "N", "S", "S without 232", "V", "F"], rows)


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
    "ablations": ablations,
}
