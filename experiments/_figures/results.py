"""The figures of every labelled run. The first line of each docstring is its caption."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.metrics import roc_curve

from .._evaluation.confounds import Confound
from .._evaluation.metrics import areas_under_roc, confusion
from .._evaluation.predictions import Predictions
from .._evaluation.resampling import Estimate

_MOST = 15


def confusion_matrix(predictions: Predictions) -> Figure:
    """Out-of-fold predictions against the true class; the shade is the share of the row."""
    counts, classes = confusion(predictions), predictions.classes
    shares = counts / counts.sum(axis=1, keepdims=True)
    side = max(3.6, 0.55 * len(classes) + 1.5)
    figure = Figure((side + 0.4, side), layout="constrained")
    axes = figure.subplots()
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), count in np.ndenumerate(counts):
        colour = "white" if shares[row, column] > 0.6 else "black"
        axes.text(column, row, f"{round(count, 1):g}", ha="center", va="center", color=colour)
    tilt = 45 if len(classes) > 3 else 0
    axes.set_xticks(range(len(classes)), classes, rotation=tilt, ha="right" if tilt else "center")
    axes.set_yticks(range(len(classes)), classes)
    axes.set(xlabel="Predicted", ylabel="True", title="Confusion matrix")
    return figure


def roc_curves(predictions: Predictions, positive: str | None) -> Figure:
    """ROC curves of the pooled out-of-fold scores, for a class against the rest."""
    figure = Figure((4, 3.6), layout="constrained")
    axes = figure.subplots()
    areas = areas_under_roc(predictions)
    for code, name in enumerate(predictions.classes):
        if positive in (None, name):
            for scores in predictions.scores:
                false, true, _ = roc_curve(predictions.truth == code, scores[:, code])
                axes.plot(false, true, f"C{code}", alpha=len(predictions.scores) ** -0.5)
            axes.plot([], [], f"C{code}", label=f"{name} (AUC {areas[code]:.2f})")
    axes.plot([0, 1], [0, 1], ":", color="grey")
    axes.set(xlabel="1 - specificity", ylabel="Sensitivity", title="ROC", aspect="equal")
    axes.legend(loc="lower right")
    return figure


def confounds(run: Estimate, others: Mapping[str, Confound], chance: float, metric: str) -> Figure:
    """The features beside each possible confound alone, with 95% intervals; dotted is chance."""
    rows = [("the features", run), *others.items()]
    figure = Figure((4.6, 1.1 + 0.35 * len(rows)), layout="constrained")
    axes = figure.subplots()
    for position, (name, found) in enumerate(rows):
        colour = "C0" if position == 0 else "C3" if others[name].flagged else "grey"
        axes.plot([found.low, found.high], [position] * 2, color=colour)
        axes.plot(found.score, position, "o", color=colour, clip_on=False)
    axes.axvline(chance, ls=":", color="grey")
    axes.set_yticks(range(len(rows)), [name for name, _ in rows])
    left = max(min(0, *(found.low for _, found in rows)), min(-1, run.score))
    axes.set(xlim=(left, 1), ylim=(len(rows) - 0.5, -0.5), xlabel=metric)
    axes.set_title("Confound check")
    return figure


def importance(losses: pd.DataFrame, metric: str) -> Figure:
    """The score lost on held-out folds when a measure or channel is scrambled; 95% intervals."""
    kinds = list(losses.groupby("kind", sort=False))
    height = 1.2 + 0.2 * min(_MOST, max(len(rows) for _, rows in kinds))
    figure = Figure((4.2 * len(kinds), height), layout="constrained")
    for axes, (kind, rows) in zip(
        figure.subplots(1, len(kinds), squeeze=False)[0], kinds, strict=True
    ):
        top = rows.head(_MOST)
        axes.barh(
            range(len(top)), top["loss"], xerr=top["high"] - top["loss"], tick_label=top["name"]
        )
        axes.axvline(0, color="black", lw=0.6)
        axes.invert_yaxis()
        axes.locator_params(axis="x", nbins=5)
        axes.set(xlabel=f"{metric} lost", title=f"Importance by {kind}")
    return figure


def strongest(means: pd.DataFrame, statistics: pd.DataFrame) -> Figure | None:
    """The features that differ most, one point a subject. They were picked for it: mind the p."""
    names = statistics["p"].dropna().nsmallest(4).index
    if names.empty:
        return None
    classes = [column.removeprefix("mean.") for column in statistics if column.startswith("mean.")]
    figure = Figure((2.3 * len(names) + 0.3, 3), layout="constrained")
    rng = np.random.default_rng(0)
    for axes, name in zip(figure.subplots(1, len(names), squeeze=False)[0], names, strict=True):
        for position, label in enumerate(classes):
            values = means[name].xs(label, level=1).dropna()
            axes.plot(position + rng.uniform(-0.18, 0.18, len(values)), values, ".", alpha=0.7)
            axes.plot([position - 0.3, position + 0.3], [values.mean()] * 2, color="black")
        axes.set_xticks(range(len(classes)), classes, rotation=30, ha="right")
        axes.set_title(f"{name}\ncorrected p = {statistics['p_fdr'][name]:.2g}", size=8)
    return figure
