"""Figures of the Poincare study."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from numpy.typing import NDArray
from sklearn.tree import DecisionTreeClassifier, plot_tree

from ....features import Windows
from ....features.studies import Poincare
from ....features.studies import _sections as sections
from ..evidence import Evidence
from .shared import (
    colours,
    draw_means,
    feature_set,
    panels,
    shown_channel,
    sound_rows,
    subject_curves,
)

SHOWN_SAMPLES = 512
MOST_WINDOWS = 10
RADII = np.linspace(0.02, 0.98, 25)
TREE_DEPTH = 3


def _example_paths(evidence: Evidence) -> dict[str, NDArray]:
    """The start of one window of each class, by title."""
    paths = {}
    for label, windows in evidence.examples().items():
        channel = shown_channel(windows.channels)
        for row in sound_rows(windows, channel):
            paths[f"{label}, {windows.channels[channel]}"] = row[:SHOWN_SAMPLES]
    return paths


def return_maps(evidence: Evidence) -> Figure | None:
    """The return map of one window of each class, with sections 1 and 2 and their points."""
    found, paths = feature_set(evidence, Poincare), _example_paths(evidence)
    if not found or not paths:
        return None
    figure, grid = panels(1, len(paths), 3.6, sharex=True, sharey=True)
    low, high = min(map(np.min, paths.values())), max(map(np.max, paths.values()))
    margin = 0.05 * (high - low)
    along = np.linspace(low - margin, high + margin, 400)
    for axes, (title, x) in zip(grid.flat, paths.items(), strict=True):
        xs, ys = sections.plane(x, 1)
        axes.plot(xs, ys, color="0.6", lw=0.4)
        for power, (name, conic) in enumerate(sections.CURVES.items(), start=1):
            a, b = found[1].section(name, x[None])
            axes.plot(along, a * along**power + b, f"C{power + 1}", lw=1, label=f"{power}: {name}")
            axes.plot(*sections.section_points(xs, ys, conic(a, b)).T, f"C{power + 1}.", ms=4)
        limits = (along[0], along[-1])
        axes.set(xlim=limits, ylim=limits, xlabel="x[n]", title=title, aspect="equal")
    grid[0, 0].set_ylabel("x[n+1]")
    grid[0, 0].legend(title="Section", loc="lower right")
    return figure


def complementary_plots(evidence: Evidence) -> Figure | None:
    """The standard and the extended complementary plot of each class, with the section's circle."""
    found, paths = feature_set(evidence, Poincare), _example_paths(evidence)
    if not found or not paths:
        return None
    radius = found[1].radius
    figure, grid = panels(2, len(paths), sharex=True, sharey=True)
    kinds = [(3, "standard", "x[n]"), (4, "extended", "t")]
    for row, (section, kind, angle) in zip(grid, kinds, strict=True):
        for axes, (title, x) in zip(row, paths.items(), strict=True):
            xs, ys = sections.plane(x, section)
            points = sections.section_points(xs, ys, sections.circle(radius))
            axes.plot(xs, ys, color="0.5", lw=0.3)
            axes.add_patch(Circle((0, 0), radius, fill=False, color="C3", lw=0.6))
            axes.plot(*points.T, "C3.", ms=3)
            axes.set(xlabel=f"cos {angle}", ylabel=f"sin {angle}", aspect="equal")
            axes.set_title(f"{title}: {kind}, {len(points)} points")
    return figure


def section_search(evidence: Evidence) -> Figure | None:
    """Count and stretching of every section tried on the first recording; a star marks the best."""
    found = feature_set(evidence, Poincare)
    windows = next(evidence.recordings())[2]
    rows = np.vstack([sound_rows(windows, n, MOST_WINDOWS) for n in range(len(windows.channels))])
    if not found or not len(rows):
        return None
    figure, grid = panels(2, 2, 3.6)
    formulas = ["Y = aX + b", "Y = aX² + b"]
    for pair, curve, formula in zip(grid, sections.CURVES, formulas, strict=True):
        search = sections.search(rows, curve, found[1].step_size, found[1].combine)
        maps = {"points a segment": search.counts, "mean step size": search.stretching}
        for axes, (name, values) in zip(pair, maps.items(), strict=True):
            figure.colorbar(axes.pcolormesh(search.a, search.b, values.T), label=name)
            axes.plot(*search.best, "*", ms=13, color="C3", mec="white", clip_on=False)
            best = "a = {:.3g}, b = {:.3g}".format(*search.best)
            axes.set(xlabel="a", ylabel="b", title=f"{formula}; best {best}")
    return figure


def count_against_radius(evidence: Evidence) -> Figure | None:
    """Section points against the circle's radius: mean and standard error over subjects."""
    if not (found := feature_set(evidence, Poincare)):
        return None
    channels = next(iter(evidence.examples().values())).channels
    channel = shown_channel(channels)

    def counts(windows: Windows) -> NDArray | None:
        rows = sound_rows(windows, channel, MOST_WINDOWS)
        curves = [sections.counts(rows, section, RADII) for section in (3, 4) if len(rows)]
        return np.concatenate(curves) if curves else None

    curves = subject_curves(evidence, counts)
    figure, grid = panels(1, 2, 3.6)
    for part, axes in enumerate(grid.flat):
        columns = slice(part * len(RADII), (part + 1) * len(RADII))
        halves = {label: table.iloc[:, columns] for label, table in curves.items()}
        draw_means(axes, RADII, halves, colours(evidence))
        axes.axvline(found[1].radius, color="0.5", ls=":", label="this run's radius")
        axes.set(xlabel="Radius R", title=f"Section {part + 3}, {channels[channel]}")
    grid[0, 0].set_ylabel("Points a segment")
    grid[0, 1].legend()
    return figure


def feature_scatter(evidence: Evidence) -> Figure | None:
    """The two features that the paper singles out, one point for each subject and class."""
    columns = evidence.columns.values()
    channels = tuple(each.channels[0] for each in columns if each.measure == "poincare.mppsp4")
    channel = channels[shown_channel(channels)]
    x, y = (f"poincare.{measure}.{channel}" for measure in ("ncpsp4", "mppsp4"))
    figure, grid = panels(1, 1, 4)
    for label, colour in colours(evidence).items():
        means = evidence.means.xs(label, level="label")
        grid[0, 0].plot(means[x], means[y], "o", color=colour, ms=5, alpha=0.7, label=label)
    grid[0, 0].set(xlabel="NCPSP4 (points a segment)", ylabel="MPPSP4 (radians)", title=channel)
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def decision_tree(evidence: Evidence) -> Figure | None:
    """The top of the tree fitted to all subjects; thresholds are in SDs from the mean."""
    model = evidence.model()
    tree = getattr(model[-1], "estimators_", model)[-1]
    if not isinstance(tree, DecisionTreeClassifier):
        return None
    depth = min(tree.get_depth(), TREE_DEPTH)
    figure = Figure((3.5 + 1.3 * 2**depth, 1.6 + 1.3 * depth), layout="constrained")
    # plot_tree measures its text, which takes a canvas that can draw.
    FigureCanvasAgg(figure)
    colour = colours(evidence)
    nodes = plot_tree(
        tree,
        max_depth=TREE_DEPTH,
        feature_names=list(model[:-1].get_feature_names_out()),
        class_names=[list(colour)[code] for code in tree.classes_],
        impurity=False,
        precision=2,
        fontsize=8,
        ax=figure.subplots(),
    )
    for node in nodes:
        if (label := node.get_text().rpartition("class = ")[2]) in colour:
            # Opaque, because the arrows run behind the boxes.
            node.get_bbox_patch().set_facecolor(0.7 + 0.3 * np.array(to_rgb(colour[label])))
    return figure
