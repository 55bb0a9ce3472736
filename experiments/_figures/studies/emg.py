"""Figures of the reaching study."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from ....features import Recurrence, embed, mutual_information
from ....models import ManovaSelector
from ..evidence import Evidence
from .shared import colours, feature_set, labels, panels, sound_rows

MOST_CHANNELS = 8
MOST_MEASURES = 16
MOST_DELAY = 50
MOST_POINTS = 600


def mutual_information_curves(evidence: Evidence) -> Figure | None:
    """Mutual information against delay, in one window of each class."""
    examples = evidence.examples()
    figure, grid = panels(1, len(examples), sharey=True)
    for axes, (label, windows) in zip(grid.flat, examples.items(), strict=True):
        most = min(MOST_DELAY, windows.data.shape[2] // 4)
        for position, channel in enumerate(windows.channels[:MOST_CHANNELS]):
            for x in sound_rows(windows, position):
                curve = mutual_information(x, most)
                axes.plot(curve, color=f"C{position}", lw=1, label=channel)
        axes.set(xlabel="Delay (samples)", title=label)
    grid[0, 0].set_ylabel("Mutual information (nats)")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def _recurrences(settings: Recurrence, x: NDArray, dim: int, delay: int) -> NDArray[np.bool_]:
    """The recurrence matrix, thinned to as many points as can be shown."""
    vectors = embed(x, dim, delay)
    vectors = vectors[:: -(-len(vectors) // MOST_POINTS)]
    metric = {"maximum": "chebyshev", "manhattan": "cityblock"}.get(settings.metric, "euclidean")
    distances = cdist(vectors, vectors, metric)
    if settings.radius_unit == "rr":
        return distances < np.quantile(distances, settings.radius)
    return distances < settings.radius * (x.std() if settings.radius_unit == "sd" else 1)


def recurrence_plots(evidence: Evidence) -> Figure | None:
    """Recurrence plots of one window of each class, by channel; the axes are in seconds."""
    if not (found := feature_set(evidence, Recurrence)):
        return None
    examples, settings = evidence.examples(), found[1]
    channels = next(iter(examples.values())).channels[:MOST_CHANNELS]
    figure, grid = panels(len(examples), len(channels), 1.8 if len(channels) > 2 else 3)
    for row, (label, windows) in zip(grid, examples.items(), strict=True):
        chosen = settings.compute(windows).chosen
        row[0].set_ylabel(label)
        for position, (axes, channel) in enumerate(zip(row, channels, strict=True)):
            dim, delay = (
                chosen.get(f"{name}.{channel}", chosen.get(name, getattr(settings, name)))
                for name in ("dim", "delay")
            )
            for x in sound_rows(windows, position):
                span = (int(dim) - 1) * int(delay)
                if len(x) > span:
                    matrix = _recurrences(settings, x, int(dim), int(delay))
                    extent = 2 * (0, (len(x) - span) / windows.sfreq)
                    axes.imshow(matrix, "Greys", vmin=0, vmax=1, origin="lower", extent=extent)
            grid[0, position].set_title(channel)
    return figure


def manova_table(evidence: Evidence) -> pd.DataFrame | None:
    """MANOVA of the subjects' means: each direction's share, then the features' weights in it."""
    means = evidence.means.dropna(axis=1, how="all")
    if means.empty or len(labels(evidence)) < 2:
        return None
    used = [step for _, step in evidence.model().steps if isinstance(step, ManovaSelector)]
    selector = ManovaSelector(shrinkage=used[0].shrinkage if used else "auto")
    selector.fit(means.fillna(means.median()), means.index.get_level_values("label"))
    directions = [f"direction {n + 1}" for n in range(len(selector.shares_))]
    weights = pd.DataFrame(selector.weights_.T, means.columns, directions)
    ranked = weights.assign(score=selector.scores_).sort_values(
        "score", ascending=False, kind="stable"
    )
    head = pd.DataFrame(
        [selector.eigenvalues_, selector.shares_], ["eigenvalue", "share"], directions
    )
    return pd.concat([head, ranked]).rename_axis("feature")


def feature_means(evidence: Evidence) -> Figure | None:
    """Each measure by class, averaged over channels: a dot for each subject, and mean and SD."""
    names = [".".join(column.split(".")[:2]) for column in evidence.means]
    measures = (
        evidence.means.T.groupby(np.array(names), sort=False).mean().T.iloc[:, :MOST_MEASURES]
    )
    columns, colour = min(4, measures.shape[1]), colours(evidence)
    figure, grid = panels(-(-measures.shape[1] // columns), columns, 2.2)
    for axes, name in zip(grid.flat, measures, strict=False):
        for place, label in enumerate(colour):
            values = measures[name].xs(label, level="label")
            beside = place + np.linspace(-0.25, -0.05, len(values))
            axes.plot(beside, values, ".", color=colour[label], alpha=0.5)
            axes.errorbar(place + 0.15, values.mean(), values.std(), fmt="o", color=colour[label])
        crowded = sum(map(len, colour)) > 22
        axes.set_xticks(range(len(colour)), list(colour), rotation=90 if crowded else 0)
        axes.set_title(name)
    for axes in grid.flat[measures.shape[1] :]:
        axes.remove()
    return figure
