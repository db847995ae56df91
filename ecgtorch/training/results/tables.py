"""Results as tables for the console."""

from collections.abc import Mapping, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

from ecgtorch.scoring.ec57 import percent
from ecgtorch.scoring.events import table_rows
from ecgtorch.training.types import Metrics

_OVERALL = {
    "accuracy": "Accuracy",
    "mean_class_accuracy": "Mean of the classes",
    "mean_record_accuracy": "Mean of the records",
    "seen_record_accuracy": "  those trained on",
    "unseen_record_accuracy": "  the others",
}
_EC57 = {"qrs": "QRS", "sveb": "S", "veb": "V"}
RATED = {
    "false_alarms": "Normal, with any abnormal beat",
    "false_vt_vf": "Normal, with VT/VF",
    "unreadable": "Unreadable time of the normal",
    "af_f1": "AF F1",
    "af_sensitivity": "AF Se",
    "af_ppv": "AF +P",
    "s_in_af": "Beats called S in AF",
}


def results(metrics: Metrics, title: str) -> str:
    """One model's figures, with the paper's beside them where there are any."""
    paper = metrics["paper"] or {}
    parts = [f"{title} on {metrics['data']}, protocol {metrics['protocol']}; figures in percent"]
    if metrics["count"]:
        parts += [_classes(metrics, paper.get("classes", {})), _overall(metrics, paper)]
    if metrics["ec57"]:
        parts.append(_ec57(metrics["ec57"]))
    if episodes := metrics.get("episodes"):
        parts.append(_episodes(episodes["gross"]))
    if rows := table_rows(metrics.get("events")):
        parts.append(rendered(rows[0], rows[1:]))
    if rated := metrics.get("rated"):
        rows = [[label, percent(rated[key])] for key, label in RATED.items()]
        parts.append(rendered([f"{rated['count']:,} rated recordings", "Ours"], rows))
    if kept := metrics.get("validation"):
        epoch = f", after epoch {kept['epoch']}" if "epoch" in kept else ""
        parts.append(
            f"On the validation records{epoch}: "
            f"loss {kept['loss']:.4f}, mean F1 {percent(kept['f1'])}."
        )
    return "\n".join([*parts, _overlap(metrics), *metrics["notes"]])


def comparison(models: Mapping[str, Metrics], about: Mapping[str, str]) -> str:
    """One row a model, with what `about` says of it."""
    classes = list(dict.fromkeys(name for m in models.values() for name in m["classes"]))
    head = ["Model", "Data", "Protocol", "Count", "Trained on", "Accuracy"]
    head += [f"{label} F1" for label in classes]
    kinds = _EC57 if any(m["ec57"] for m in models.values()) else {}
    head += [f"EC57 {label} F1" for label in kinds.values()]
    rows = [
        [
            *(f"{name} {about[name]}".strip(), m["data"], m["protocol"], f"{m['count']:,}"),
            f"{len(m['test_records_trained_on'])} of {len(m['records'])}",
            percent(m["accuracy"]),
            *(percent(m["classes"].get(label, {}).get("f1")) for label in classes),
            *(percent(m["ec57"] and m["ec57"]["gross"]["fractions"][f"{k}_f1"]) for k in kinds),
        ]
        for name, m in models.items()
    ]
    return rendered(head, rows)


def sweep(reports: Sequence[Metrics], swept: Sequence[str]) -> str:
    """One row a job: the overrides that differ, and its figures."""
    names = dict.fromkeys(name for report in reports for name in report["figures"])
    shown = [name for name in names if not name.startswith(("val_f1_", "val_acc", "mean_record"))]
    plain = {"val_epoch": "g", "val_loss": ".4f", "objective": ".4f"}

    def cell(name: str, value: float | None) -> str:
        style = ".1f" if name.endswith("_ms") else plain.get(name)
        return format(value, style) if style and value is not None else percent(value)

    rows = [
        [
            str(report["job"]),
            *(report["overrides"].get(key, "") for key in swept),
            report["status"],
            *(cell(name, report["figures"].get(name)) for name in shown),
        ]
        for report in reports
    ]
    return rendered(["Job", *swept, "Status", *shown], rows)


def _classes(metrics: Metrics, paper: Metrics) -> str:
    head = ["Class", "Count", "Se", "+P", "F1", "F1, 95% interval"]
    rows = []
    for name, class_metrics in metrics["classes"].items():
        figures = [percent(class_metrics[key]) for key in ("sensitivity", "ppv", "f1")]
        row = [
            name,
            f"{class_metrics['support']:,}",
            *figures,
            _range(metrics["intervals"]["classes"][name]["f1"]),
        ]
        published = [_published(paper.get(name, {}), key) for key in ("sensitivity", "ppv")]
        rows.append(row + published if paper else row)
    return rendered([*head, "Paper Se", "Paper +P"] if paper else head, rows)


def _overall(metrics: Metrics, paper: Metrics) -> str:
    mixed = 0 < len(metrics["test_records_trained_on"]) < len(metrics["records"])
    rows = [
        [label, percent(metrics[key]), _range(metrics["intervals"].get(key))]
        + ([_published(paper, key)] if paper else [])
        for key, label in _OVERALL.items()
        if mixed or key in metrics["intervals"]
    ]
    head = [f"{metrics['count']:,} {metrics['unit']}s", "Ours", "95% interval"]
    return rendered([*head, paper["source"]] if paper else head, rows)


def _ec57(scores: Metrics) -> str:
    gross = scores["gross"]["fractions"]
    rows = [
        [
            label,
            *(percent(gross[f"{kind}_{key}"]) for key in ("sensitivity", "ppv", "f1")),
            _range(scores["intervals"][f"{kind}_f1"]),
        ]
        for kind, label in _EC57.items()
    ]
    return rendered(["EC57, gross", "Se", "+P", "F1", "F1, 95% interval"], rows)


def _episodes(rhythms: Metrics) -> str:
    rows = [
        [name, f"{tally['reference_s']:,.0f}", f"{tally['reported_s']:,.0f}"]
        + [percent(tally[key]) for key in ("sensitivity", "ppv", "f1")]
        for name, tally in rhythms.items()
    ]
    return rendered(["Episodes, by time", "Reference, s", "Reported, s", "Se", "+P", "F1"], rows)


def _overlap(metrics: Metrics) -> str:
    seen, total = len(metrics["test_records_trained_on"]), len(metrics["records"])
    patients = metrics.get("patients") or total
    if not seen and patients < total:
        return f"None of the {total} test records ({patients} patients) was trained on."
    if total == 1:
        return f"The test record was {'also' if seen else 'not'} trained on."
    if not seen:
        return f"None of the {total} test records was trained on."
    return f"{seen} of the {total} test records were also trained on: expect less on new patients."


def _range(bounds: Sequence[float | None] | None) -> str:
    return "-" if not bounds or bounds[0] is None else " to ".join(map(percent, bounds))


def _published(figures: Metrics, key: str) -> str:
    return f"{figures[key]:.2f}" if key in figures else "-"


def rendered(head: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, name in enumerate(head):
        table.add_column(name, justify="right" if index else "left")
    for row in rows:
        table.add_row(*row)
    console = Console(width=500, markup=False, emoji=False, highlight=False)
    with console.capture() as captured:
        console.print(table)
    return "\n".join(line.rstrip() for line in captured.get().splitlines()[:-1]) + "\n"
