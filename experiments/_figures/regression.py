"""The figures of a regression. The first line of each docstring is its caption."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .._evaluation.numeric import NumericPredictions


def predicted_against_true(predictions: NumericPredictions, outcome: str) -> Figure:
    """Each held-out prediction against the truth; perfect ones would lie on the dotted line."""
    figure = Figure((4.2, 4), layout="constrained")
    axes = figure.subplots()
    truth, predicted = predictions.truth, predictions.predicted.mean(axis=0)
    axes.plot(truth, predicted, "o", ms=4, mew=0, alpha=min(0.8, 12 / len(truth) ** 0.5))
    axes.axline((truth.mean(), truth.mean()), slope=1, ls=":", color="grey")
    low, high = np.min([truth, predicted]), np.max([truth, predicted])
    limits = (low - 0.05 * (high - low), high + 0.05 * (high - low))
    axes.set(xlim=limits, ylim=limits, aspect="equal", title="Predicted against true")
    axes.set(xlabel=f"True {outcome}", ylabel=f"Predicted {outcome}")
    return figure


def strongest(means: pd.DataFrame, statistics: pd.DataFrame, outcome: str) -> Figure | None:
    """The features that follow the outcome most closely. They were picked for it: mind the p."""
    names = statistics["p"].dropna().nsmallest(4).index
    if names.empty:
        return None
    figure = Figure((2.5 * len(names) + 0.3, 3), layout="constrained")
    values = means.index.get_level_values(1).astype(float)
    for axes, name in zip(figure.subplots(1, len(names), squeeze=False)[0], names, strict=True):
        axes.plot(values, means[name], ".", alpha=0.6)
        r, p = statistics.loc[name, ["r", "p_fdr"]]
        axes.set_title(f"{name}\nr = {r:.2f}, corrected p = {p:.2g}", size=8)
        axes.set_xlabel(outcome)
    return figure
