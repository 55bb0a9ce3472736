"""Figures of the voxel study."""

from dataclasses import replace
from itertools import product

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ....features import Windows, embed
from ....features.studies import Voxel
from ..evidence import Evidence
from .shared import colours, draw_means, feature_set, labels, panels, subject_curves

SHOWN_SAMPLES = 2048


def trajectories(evidence: Evidence) -> Figure | None:
    """One window of each class, embedded in three dimensions, in its grid of voxels."""
    if not (found := feature_set(evidence, Voxel)):
        return None
    examples, settings = evidence.examples(), found[1]
    figure, grid = panels(1, len(examples), 4, subplot_kw={"projection": "3d"})
    edges = np.linspace(-1, 1, settings.bins + 1)
    for axes, (label, windows) in zip(grid.flat, examples.items(), strict=True):
        boxes = settings.box_signals(windows)
        for turn, first, second in product(range(3), edges, edges):
            line = np.roll([[-1, 1], [first, first], [second, second]], turn, axis=0)
            axes.plot(*line, color="0.75", lw=0.3)
        if np.isfinite(boxes.voxels[0, 0]).all():
            x = windows.data[0, 0, :SHOWN_SAMPLES] / boxes.limits[0, 0]
            axes.plot(*embed(x, 3, boxes.delay).T, color=colours(evidence)[label], lw=0.7)
        axes.set(xlabel="x[n] / A", ylabel="x[n+d] / A", zlabel="x[n+2d] / A")
        axes.set(xticks=[-1, 0, 1], yticks=[-1, 0, 1], zticks=[-1, 0, 1])
        axes.set_title(f"{label}, {windows.channels[0]}: delay d = {boxes.delay}")
        axes.set_box_aspect((1, 1, 1), zoom=0.85)
        axes.grid(False)
    return figure


def box_signals(evidence: Evidence) -> Figure | None:
    """The box signal of the first channel and window: mean and standard error over subjects."""
    if not (found := feature_set(evidence, Voxel)):
        return None
    curves = subject_curves(
        evidence, lambda w: found[1].box_signals(w).voxels[0, 0, :SHOWN_SAMPLES]
    )
    # Only where every subject has a value: a long delay or a short recording ends early.
    curves = {label: table.dropna(how="all").dropna(axis=1) for label, table in curves.items()}
    figure = Figure((9, 3.2), layout="constrained")
    axes = figure.subplots()
    draw_means(axes, np.arange(SHOWN_SAMPLES), curves, colours(evidence))
    axes.set(xlabel="Sample", ylabel="Voxel number")
    axes.margins(x=0)
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def histograms(evidence: Evidence) -> Figure | None:
    """The share of time that the first channel spends in each voxel, as a mean over subjects."""
    if not (found := feature_set(evidence, Voxel)):
        return None
    numbers = np.arange(1, found[1].bins ** 3 + 1)

    def shares(windows: Windows) -> NDArray | None:
        voxels = found[1].box_signals(windows).voxels[:, 0]
        visits = voxels[np.isfinite(voxels)].astype(int) - 1
        return np.bincount(visits, minlength=len(numbers)) / len(visits) if len(visits) else None

    curves, colour = subject_curves(evidence, shares), colours(evidence)
    figure = Figure((9, 1 + 1.5 * len(colour)), layout="constrained")
    grid = figure.subplots(len(colour), squeeze=False, sharex=True, sharey=True)
    for axes, (label, table) in zip(grid.flat, sorted(curves.items()), strict=False):
        axes.bar(numbers, table.mean(), yerr=table.sem(), color=colour[label])
        axes.set(ylabel="Share", title=f"{label} (n = {len(table)})")
    grid[-1, 0].set_xlabel("Voxel number")
    return figure


def accuracy_by_window(evidence: Evidence) -> Figure | None:
    """Each window scored alone. The best of so many scores flatters its window."""
    if not (found := feature_set(evidence, Voxel)):
        return None
    name, settings = found
    samples = next(iter(evidence.examples().values())).data.shape[2]

    def group_of(column: str) -> str | None:
        kind, _, rest = column.removeprefix(f"{name}.").split(".")[0].partition("_")
        part = rest.split("_")[0]
        return f"{kind} {part}" if part.isdigit() else None

    both = replace(settings, families=["extrema", "lyapunov_like"])
    scores = evidence.score_groups({name: both}, group_of)
    figure = Figure((9, 3.4), layout="constrained")
    axes = figure.subplots()
    for kind, family, title in [
        ("min", "extrema", "minimum"),
        ("max", "extrema", "maximum"),
        ("distinct", "lyapunov_like", "distinct voxels"),
    ]:
        size, count = settings.parts(family, samples)
        if f"{kind} 1" in scores:
            values = [scores[f"{kind} {part + 1}"] for part in range(count)]
            axes.plot(
                size * (np.arange(count) + 0.5),
                values,
                "o-",
                ms=4,
                label=f"{title} in {size} samples",
            )
    axes.axhline(1 / len(labels(evidence)), color="0.5", ls=":", label="chance")
    axes.set(xlabel="Middle of the window (sample)", ylabel="Balanced accuracy", ylim=(0, 1.02))
    figure.legend(loc="outside lower center", ncols=4)
    return figure
