"""Runs as a table, and as the lines that the terminal ends on."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from .._config.overrides import as_text
from .._evaluation.resampling import Estimate
from .._tables import to_text
from .._tracking.store import StoredRun

log = logging.getLogger("phasebench")
_MOST_ROWS = 20
_EXTRAS = {
    "roc_auc": "AUC",
    "window_balanced_accuracy": "per window",
    "by_subject_balanced_accuracy": "by subject",
    "p_value": "p",
    "validation_error": "validation error",
}


def warn_once(texts: Iterable[str]) -> None:
    """Of a warning that differs between runs only in a sentence added to it, show the longer."""
    unique = list(dict.fromkeys(texts))
    for text in unique:
        if not any(other != text and other.startswith(text) for other in unique):
            log.warning(text)


def merit(run: StoredRun) -> float:
    """Larger is better."""
    if "balanced_accuracy" in run.metrics:
        return run.metrics["balanced_accuracy"]
    return -run.metrics.get("validation_error", float("inf"))


def runs_table(runs: Sequence[tuple[Mapping[str, Any], StoredRun]]) -> pd.DataFrame:
    """One row for each run, given with its swept values."""
    return pd.DataFrame(
        {name: run.params.get(f"{name}.name") for name in ("dataset", "features", "model")}
        | {key: as_text(value) for key, value in swept.items()}
        | {name: value for name, value in run.metrics.items() if not name.startswith("fold_")}
        | {name: run.tags.get(name) == "true" for name in ("simulated", "leaky")}
        | {"status": run.status, "error": run.tags.get("error"), "run_id": run.id}
        for swept, run in runs
    )


def short_table(table: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """The columns that tell the runs apart, and their scores."""
    names = dict.fromkeys(["dataset", "features", "model", *keys])
    varying = [name for name in names if name in table and table[name].nunique() > 1]
    short = table[varying or ["features"]].copy()
    if "balanced_accuracy" in table:
        bounds = table[["balanced_accuracy", "balanced_accuracy_low", "balanced_accuracy_high"]]
        short["balanced accuracy (95%)"] = [str(Estimate(*row)) for row in bounds.to_numpy()]
        short["chance"] = table["chance"].map("{:.2f}".format)
    for name, title in _EXTRAS.items():
        if name in table:
            form = "{:.3g}" if name in ("p_value", "validation_error") else "{:.2f}"
            short[title] = table[name].map(form.format, na_action="ignore")
    if table["leaky"].any():
        short["split"] = table["leaky"].map({True: "leaky", False: "by subject"})
    return short.assign(run=table["run_id"].str[:8])


def scores_text(table: pd.DataFrame, keys: Sequence[str]) -> str:
    datasets = table.drop_duplicates("dataset")
    names = [
        name + (" (simulated data)" if simulated else "")
        for name, simulated in zip(datasets["dataset"], datasets["simulated"], strict=True)
    ]
    features = table["features"].unique()
    heading = ("" if len(features) > 1 else f"{features[0]} on ") + ", ".join(names)
    lines = [heading, to_text(short_table(table, keys).head(_MOST_ROWS))]
    if len(table) > _MOST_ROWS:
        lines.append(f"and {len(table) - _MOST_ROWS} more, in the parent run's summary.csv")
    return "\n".join(lines)
