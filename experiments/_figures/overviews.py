"""Figures over several runs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .rendering import plain_log_axis


def score_against(table: pd.DataFrame, key: str, metric: str, keys: Sequence[str]) -> Figure:
    """A point for each run of a sweep and a line through the means, for each model if swept."""
    figure = Figure((6, 3.4), layout="constrained")
    axes = figure.subplots()
    numbers = pd.to_numeric(table[key], errors="coerce")
    ordered = bool(numbers.notna().all())
    codes, names = pd.factorize(table[key].fillna("not used"))
    table = table.assign(x=numbers if ordered else codes)
    by_model = "model" in keys and key != "model"
    groups = list(table.groupby("model", sort=False)) if by_model else [(None, table)]
    for position, (model, rows) in enumerate(groups):
        shift = 0 if ordered else 0.12 * (position - (len(groups) - 1) / 2)
        means = rows.groupby("x")[metric].mean()
        colour = f"C{position}"
        axes.plot(rows["x"] + shift, rows[metric], ".", color=colour, alpha=0.4)
        style = "o-" if ordered and len(means) <= 20 else "o"
        axes.plot(means.index + shift, means, style, color=colour, ms=6, label=model)
    if not ordered:
        axes.set_xticks(range(len(names)), names, rotation=25, ha="right")
        axes.set_xlim(-0.5, len(names) - 0.5)
    elif numbers.min() > 0 and numbers.max() / numbers.min() >= 50:
        axes.set_xscale("log")
        plain_log_axis(axes.xaxis)
    elif (numbers % 1 == 0).all():
        axes.locator_params("x", integer=True)
    if "chance" in table:
        for chance in table["chance"].unique():
            axes.axhline(chance, ls=":", color="grey")
    if by_model:
        figure.legend(loc="outside right center")
    axes.set(xlabel=key, ylabel=metric.replace("_", " ").capitalize())
    return figure


def heat_map(cells: pd.DataFrame, metric: str, title: str) -> Figure:
    """Feature sets down, models across, and a panel for each dataset."""
    cells = cells.rename(columns={metric: "score"})
    panels = list(cells.groupby("dataset", sort=False))
    features, models = list(cells["features"].unique()), list(cells["model"].unique())
    across = min(len(panels), max(1, 12 // len(models)))
    down = -(-len(panels) // across)
    size = (2.4 + across * max(0.85 * len(models), 2.6), down * (0.9 + 0.42 * len(features)) + 0.5)
    figure = Figure(size, layout="constrained")
    spacing = {"hspace": 0.06, "wspace": 0.04}
    grid = figure.subplots(down, across, squeeze=False, sharey=True, gridspec_kw=spacing)
    for axes in grid.flat[len(panels) :]:
        axes.remove()
    for axes, (dataset, rows) in zip(grid.flat, panels, strict=False):
        chance = rows["chance"].iloc[0]
        gain = np.full((len(features), len(models)), np.nan)
        for cell in rows.itertuples():
            row, column = features.index(cell.features), models.index(cell.model)
            gain[row, column] = (cell.score - chance) / (1 - chance)
            colour = "white" if gain[row, column] > 0.6 else "black"
            style = {"ha": "center", "va": "center", "color": colour}
            weight = "bold" if cell.low > chance else "normal"
            axes.text(
                column,
                row - 0.14,
                f"{cell.score:.2f}" + " !" * cell.exposed,
                weight=weight,
                **style,
            )
            axes.text(
                column,
                row + 0.24,
                f"{cell.low:.2f}{' to ' if cell.low < 0 else '-'}{cell.high:.2f}",
                size=6.5,
                **style,
            )
        image = axes.imshow(gain, cmap="Blues", vmin=0, vmax=1, aspect="auto")
        axes.set_xticks(range(len(models)), models)
        axes.set_yticks(range(len(features)), features)
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
        notes = "".join(f"\nconfound: {note}" for note in set(rows["confounds"]) if note)
        axes.set_title(f"{dataset} (chance {chance:.2f}){notes}", size=9)
    bar = figure.colorbar(image, ax=list(grid.flat[: len(panels)]), ticks=[0, 1], fraction=0.02)
    bar.set_ticklabels(["chance", "perfect"])
    figure.supxlabel(f"The {title} and its 95% interval; bold where that lies above chance", size=8)
    return figure
