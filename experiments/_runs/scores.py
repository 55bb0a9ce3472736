"""Runs as a table, and as the lines that the terminal ends on."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from .._tables import to_text
from .._tasks import Task
from .._text import as_text
from .._tracking.store import StoredRun

log = logging.getLogger("phasebench")
_MOST_ROWS = 20


def warn_once(texts: Iterable[str]) -> None:
    """Of a warning that differs between runs only in a sentence added to it, show the longer."""
    unique = list(dict.fromkeys(texts))
    for text in unique:
        if not any(other != text and other.startswith(text) for other in unique):
            log.warning(text)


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


def short_table(task: type[Task], table: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """The columns that tell the runs apart, and their scores."""
    names = dict.fromkeys(["dataset", "features", "model", *keys])
    varying = [name for name in names if name in table and table[name].nunique() > 1]
    short = table[varying or ["features"]].copy()
    short = short.assign(**task.score_columns(table))
    if table["leaky"].any():
        short["split"] = table["leaky"].map({True: "leaky", False: "by subject"})
    return short.assign(run=table["run_id"].str[:8])


def scores_text(task: type[Task], table: pd.DataFrame, keys: Sequence[str]) -> str:
    datasets = table.drop_duplicates("dataset")
    names = [
        name + (" (simulated data)" if simulated else "")
        for name, simulated in zip(datasets["dataset"], datasets["simulated"], strict=True)
    ]
    features = table["features"].unique()
    heading = ("" if len(features) > 1 else f"{features[0]} on ") + ", ".join(names)
    lines = [heading, to_text(short_table(task, table, keys).head(_MOST_ROWS))]
    if len(table) > _MOST_ROWS:
        lines.append(f"and {len(table) - _MOST_ROWS} more, in the parent run's summary.csv")
    return "\n".join(lines)
