"""Figures of the ICA study."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..evidence import Evidence
from .shared import colours, draw_means, panels


def energy_by_rank(evidence: Evidence) -> Figure | None:
    """Each source's share of the energy, by its rank: mean and standard error over subjects."""
    shares = evidence.means.filter(like="ica.share_source")
    if shares.empty:
        return None
    figure, grid = panels(1, 2, 3.6)
    ranks = np.arange(1, shares.shape[1] + 1)
    tables = {"Share of the energy": shares, "Share up to this rank": shares.cumsum(axis=1)}
    for axes, (name, table) in zip(grid.flat, tables.items(), strict=True):
        draw_means(axes, ranks, dict(list(table.groupby("label"))), colours(evidence))
        axes.set(xlabel="Source rank", ylabel=name, ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    grid[0, 0].legend()
    return figure
