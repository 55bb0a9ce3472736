"""What a labelled run stores. docs/formats.md describes it, and every later release reads it."""

import io
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ..._evaluation.crossvalidation import Problem
from ..._evaluation.design import NEVER_TESTED, Design
from ..._evaluation.evaluation import Evaluation
from ..._extraction.cohort import Cohort
from ..._extraction.table import FeatureTable
from ..._hashing import key_of
from ..._record import Record
from ..._tables import to_csv, to_parquet
from ..._text import as_text
from ..task import Same, Shared, warnings_record

_CHECKED_ROWS = 200
_MOST_CLASSES = 12


def evaluation_record(
    cohort: Cohort, table: FeatureTable, evaluation: Evaluation, shared: Shared, metric: str
) -> Record:
    problem, result = evaluation.problem, evaluation.result
    record, splits = warnings_record(cohort, evaluation.warnings), _splits(cohort, problem)
    subjects, ids = (cohort.index[name].to_numpy() for name in ("subject", "id"))
    recordings = problem.design.recording[result.unit_rows]
    units = subjects if problem.design.by_subject else ids
    record.tags |= {
        "split_fingerprint": key_of(splits.decode()),
        "unit": "subject" if problem.design.by_subject and cohort.has_subjects else "recording",
        "confounds": ", ".join(evaluation.confounded_by) or None,
    }
    record.metrics = (
        evaluation.metrics
        | {f"confound.{name}": found.score for name, found in evaluation.confounds.items()}
        | _chosen_medians(table)
        | {"undefined_values": sum(table.undefined.values())}
    )
    record.files |= shared.once("table files", table, lambda: _table_files(cohort, table))
    record.files["group_statistics.csv"] = shared.once(
        "statistics file", Same(evaluation.statistics), lambda: to_csv(evaluation.statistics)
    )
    record.files["splits.csv"] = splits
    frame = result.predictions.frame(subjects[recordings], units[recordings])
    record.files["predictions.csv"] = to_csv(frame)
    record.files["confounds.csv"] = to_csv(_confound_table(evaluation, metric))
    if problem.learner.grid or "selector" in problem.learner.pipeline.named_steps:
        record.files["fold_choices.csv"] = to_csv(fold_choices(table.columns, evaluation))
    if (sites := evaluation.sites) is not None:
        record.files["across.csv"] = to_csv(sites)
        record.metrics |= {f"across.{row[0]}": row[2] for row in sites.itertuples(index=False)}
    if "windows" in table.removed:
        record.metrics["share_rejected"] = table.removed["windows"].mean()
    _add_model(record, problem)
    record.about_model["columns"] = table.columns
    computed, total = table.computed, len(cohort.index) + len(cohort.emptied)
    if cohort.surveys:
        record.remark = (
            f"Features: {computed} recordings computed, {total - computed} from the cache."
        )
    return record


def _add_model(record: Record, problem: Problem) -> None:
    """The training rows stand for the model, with its scores on some to check it against."""
    training = np.flatnonzero(~problem.design.held_out)
    rows, design = problem.X[training], problem.design.take(training)
    model, choices = problem.learner.lean(rows).fit(rows, design)
    outputs = problem.learner.outputs(model, rows[:_CHECKED_ROWS], design.classes)
    scores = outputs[:, -len(design.classes) :]
    arrays = io.BytesIO()
    np.savez(arrays, rows=rows, labels=design.label, groups=design.group, scores=scores)
    record.model = {"training.npz": arrays.getvalue()}
    record.about_model = {"classes": design.classes, "choices": choices}


def read_training(folder: Path, classes: Sequence[str]) -> tuple[np.ndarray, Design, np.ndarray]:
    """A stored model's rows, whose they are, and the scores that it gave the first of them."""
    with np.load(folder / "training.npz", allow_pickle=False) as stored:
        rows, labels = stored["rows"], np.array(classes, dtype=object)[stored["labels"]]
        groups = stored.get("groups", np.arange(len(rows)))
        return rows, Design.of(tuple(classes), labels, groups), stored["scores"]


def _chosen_medians(table: FeatureTable) -> dict[str, float]:
    """Over recordings and channels: the columns are named set.setting, or set.setting.channel."""
    pooled = defaultdict(list)
    for name, values in zip(table.chosen, table.chosen.to_numpy(dtype=float).T, strict=True):
        pooled[".".join(["chosen", *name.split(".")[:2]])].append(values)
    return {name: float(np.nanmedian(values)) for name, values in pooled.items()}


def _table_files(cohort: Cohort, table: FeatureTable) -> dict[str, bytes]:
    recordings = cohort.index[["id", "subject", "label"]].assign(
        content=[*cohort.contents.values()]
    )
    files = {
        "features.parquet": to_parquet(table.frame(cohort.index)),
        "recordings.csv": to_csv(recordings),
    }
    optional = {"chosen_settings.csv": table.chosen, "cleaning.csv": table.removed}
    return files | {name: to_csv(frame) for name, frame in optional.items() if frame.size}


def removed_by_label(cohort: Cohort, table: FeatureTable) -> pd.DataFrame | None:
    """What cleaning took out, for each class; with many different labels, for all together."""
    if not table.removed.size:
        return None
    labels = cohort.index["label"].to_numpy() if len(cohort.classes) <= _MOST_CLASSES else "all"
    rows = table.removed.assign(label=labels, emptied=table.removed.index.isin(list(table.emptied)))
    columns = {
        "recordings": ("windows", "size"),
        "left out whole": ("emptied", "sum"),
        "share of windows": ("windows", "mean"),
        "bad channels": ("channels", "mean"),
        "eye components": ("components", "mean"),
    }
    return rows.groupby("label").agg(**columns).reset_index()


def _splits(cohort: Cohort, problem: Problem) -> bytes:
    design, folds = problem.design, problem.splits()
    by_window = problem.validation.by == "window"
    rows = np.flatnonzero(by_window | (design.window == 0))
    index = cohort.index.iloc[np.tile(design.recording[rows], len(folds))]
    table = {
        "repeat": np.repeat(np.arange(len(folds)), len(rows)),
        "fold": [None if fold == NEVER_TESTED else str(fold) for fold in folds[:, rows].ravel()],
        "subject": index["subject"].to_numpy(),
        "recording": index["id"].to_numpy(),
    }
    if by_window:
        table["window"] = np.tile(design.window, len(folds))
    return to_csv(pd.DataFrame(table))


def _confound_table(evaluation: Evaluation, metric: str) -> pd.DataFrame:
    rows = [(name, c.score, c.low, c.high, c.p) for name, c in evaluation.confounds.items()]
    return pd.DataFrame(rows, columns=["confound", metric, "low", "high", "p"])


def fold_choices(columns: Sequence[str], evaluation: Evaluation) -> pd.DataFrame:
    rows = []
    for fold in evaluation.result.folds:
        row: dict[str, object] = {"repeat": fold.repeat, "fold": fold.number}
        row |= {name.replace("__", ".", 1): as_text(v) for name, v in fold.choices.items()}
        if hasattr(fold.model.named_steps.get("selector"), "get_support"):
            row["selected"] = " ".join(np.array(columns)[fold.model[-2].get_support()])
        rows.append(row)
    return pd.DataFrame(rows)
