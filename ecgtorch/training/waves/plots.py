"""Strips with their waves, for TensorBoard."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ecgtorch.findings.waves import BOUNDARIES
from ecgtorch.models.waves.network import RATE
from ecgtorch.training.waves.scores import Example

_P, _QRS, _T = "#1b7837", "#b2182b", "#2166ac"


def training_strips(signals: NDArray, marked: NDArray, found: NDArray) -> Figure:
    """`(n, time)` signals, with the `(n, 3, time)` tracks that were marked and found."""
    figure, grid = _grid(len(signals), "marked (shaded) and found (lines)")
    times = np.arange(signals.shape[1]) / RATE
    for axes, signal, targets, outputs in zip(grid, signals, marked, found, strict=True):
        axes.plot(times, signal, color="black", linewidth=0.8)
        floor = signal.min() - 0.5
        for target, output, colour in zip(targets, outputs, (_P, _QRS, _T), strict=True):
            axes.fill_between(times, floor, floor + 0.4 * target, color=colour, alpha=0.25, lw=0)
            axes.plot(times, floor + 0.4 * output, color=colour, linewidth=0.8)
    return figure


def marked_strips(examples: Mapping[str, Example]) -> Figure:
    figure, grid = _grid(len(examples), "marked (above) and found (below)")
    for axes, (name, example) in zip(grid, examples.items(), strict=True):
        axes.plot(example.times, example.signal, color="black", linewidth=0.8)
        axes.set_xlim(axes.get_xlim())
        axes.set_title(name, fontsize=9)
        style: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "linewidth": 0.8}
        axes.vlines(example.marks.p_peaks, 0.5, 1, _P, **style)
        colours = _P, _P, _QRS, _QRS, _T
        for column, marked, colour in zip(
            BOUNDARIES, example.marks.boundaries.T, colours, strict=True
        ):
            axes.vlines(marked, 0.5, 1, colour, **style)
            axes.vlines(example.found[column], 0, 0.5, colour, **style)
    return figure


def _grid(count: int, legend: str) -> tuple[Figure, list[Axes]]:
    rows = -(-count // 2)
    figure = Figure((13, 1.7 * rows + 0.6))
    margin = 0.6 / figure.get_figheight()
    figure.subplots_adjust(0.02, margin / 2, 0.98, 1 - margin, 0.05, 0.45)
    figure.suptitle(f"P green, QRS red, T blue: {legend}; in seconds", fontsize=10)
    grid = [figure.add_subplot(rows, 2, index + 1) for index in range(count)]
    for axes in grid:
        axes.set(yticks=[], xmargin=0)
        axes.tick_params(labelsize=7)
    return figure, grid
