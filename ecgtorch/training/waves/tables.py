"""A delineator's results as tables for the console."""

from collections.abc import Mapping

from ecgtorch.training.results.tables import percent, rendered
from ecgtorch.training.types import Metrics

TITLES = {
    "boundaries": {
        **{"p_on": "P on", "p_off": "P off"},
        **{"qrs_on": "QRS on", "qrs_off": "QRS off", "t_off": "T off"},
    },
    "intervals": {"pr": "PR", "qrs": "QRS", "qt": "QT"},
}
P_WAVE_TITLES = {
    "marked": "P waves",
    "found": "Found",
    "false": "False",
    "blocked": "Blocked",
    "blocked_found": "Found alone",
    "false_lone": "False alone",
}


def results(metrics: Metrics) -> str:
    parts = [f"The delineator on {metrics['data']}; errors in ms"]
    for name, figures in metrics["databases"].items():
        head = [f"{name}, {figures['records']} records", "Marked", "Found, %"]
        rows = [
            [
                *(TITLES[group][key], f"{row['marked']:,}", percent(row["found"])),
                *(milliseconds(row[of]) for of in ("mean_ms", "deviation_ms", "mean_absolute_ms")),
            ]
            for group in TITLES
            for key, row in figures[group].items()
        ]
        parts.append(rendered([*head, "Mean", "Deviation", "Mean absolute"], rows))
    if metrics["p_waves"]:
        counted = {name: row for name, row in metrics["records"].items() if "blocked" in row}
        rows = [
            [name, *(f"{row[key]:,}" for key in P_WAVE_TITLES)]
            for name, row in (counted | {"All": metrics["p_waves"]}).items()
        ]
        parts.append(rendered(["Record", *P_WAVE_TITLES.values()], rows))
    if kept := metrics["validation"]:
        parts.append(f"On the validation records: loss {kept['loss']:.4f}.")
    return "\n".join([*parts, *metrics["notes"]])


def comparison(models: Mapping[str, Metrics], about: Mapping[str, str]) -> str:
    """One row a delineator, with what `about` says of it."""
    figures = {name: headline(metrics) for name, metrics in models.items()}
    keys = list(dict.fromkeys(key for row in figures.values() for key in row))

    def cell(key: str, value: float | None) -> str:
        return milliseconds(value) if key.endswith("_ms") else percent(value)

    rows = [
        [f"{name} {about[name]}".strip(), *(cell(key, row.get(key)) for key in keys)]
        for name, row in figures.items()
    ]
    return rendered(["Model", *keys], rows)


def headline(metrics: Metrics) -> dict[str, float | None]:
    """The few figures by which runs are compared."""
    figures = {"mean_error_ms": metrics["mean_error_ms"]}
    for name, database in metrics["databases"].items():
        for key, row in database["intervals"].items():
            figures[f"{name}_{key}_ms"] = row["mean_absolute_ms"]
    if counts := metrics["p_waves"]:
        figures["p_waves_found"] = counts["found"] / counts["marked"]
    return figures


def milliseconds(value: float | None) -> str:
    return "-" if value is None else f"{value:.1f}"
