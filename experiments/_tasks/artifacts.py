"""What a labelled run stores. docs/formats.md describes it, and every later release reads it."""

import io
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._evaluation.crossvalidation import Problem
from .._evaluation.design import NEVER_TESTED
from .._evaluation.evaluation import Evaluation
from .._evaluation.learner import class_scores
from .._evaluation.metrics import by_fold
from .._extraction.cohort import Cohort
from .._extraction.extraction import Extraction
from .._extraction.table import FeatureTable
from .._hashing import key_of
from .._record import Record
from .._tables import to_csv, to_parquet
from .._text import as_text
from .task import Shared, warnings_record

_CHECKED_ROWS = 200


def evaluation_record(
    extraction: Extraction, table: FeatureTable, evaluation: Evaluation, shared: Shared
) -> Record:
    cohort, problem, result = extraction.cohort, evaluation.problem, evaluation.result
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
    record.curves |= by_fold(result.predictions)
    record.files |= shared.once("table files", table, lambda: _table_files(cohort, table))
    record.files["group_statistics.csv"] = shared.once(
        "statistics file", (cohort, table), lambda: to_csv(evaluation.statistics)
    )
    record.files["splits.csv"] = splits
    frame = result.predictions.frame(subjects[recordings], units[recordings])
    record.files["predictions.csv"] = to_csv(frame)
    record.files["confounds.csv"] = to_csv(_confound_table(evaluation))
    if problem.learner.grid or "selector" in problem.learner.pipeline.named_steps:
        record.files["fold_choices.csv"] = to_csv(fold_choices(table.columns, evaluation))
    _add_model(record, problem)
    record.about_model["columns"] = table.columns
    computed, total = table.computed, len(cohort.index)
    record.remark = f"Features: {computed} recordings computed, {total - computed} from the cache."
    return record


def _add_model(record: Record, problem: Problem) -> None:
    """The training rows stand for the model, with its scores on some to check it against."""
    training = np.flatnonzero(~problem.design.held_out)
    rows, design = problem.X[training], problem.design.take(training)
    model, choices = problem.learner.fit(rows, design)
    _, scores = class_scores(model, rows[:_CHECKED_ROWS], len(design.classes))
    arrays = io.BytesIO()
    np.savez(arrays, rows=rows, labels=design.label, groups=design.group, scores=scores)
    record.model = {"training.npz": arrays.getvalue()}
    record.about_model = {"kind": "classifier", "classes": design.classes, "choices": choices}


def _chosen_medians(table: FeatureTable) -> dict[str, float]:
    """Over recordings and channels: the columns are named set.setting, or set.setting.channel."""
    pooled = defaultdict(list)
    for name, values in zip(table.chosen, table.chosen.to_numpy(dtype=float).T, strict=True):
        pooled[".".join(["chosen", *name.split(".")[:2]])].append(values)
    return {name: float(np.nanmedian(values)) for name, values in pooled.items()}


def _table_files(cohort: Cohort, table: FeatureTable) -> dict[str, bytes]:
    files = {"features.parquet": to_parquet(table.frame(cohort.index))}
    return files | ({"chosen_settings.csv": to_csv(table.chosen)} if table.chosen.size else {})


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


def _confound_table(evaluation: Evaluation) -> pd.DataFrame:
    rows = [(name, c.score, c.low, c.high, c.p) for name, c in evaluation.confounds.items()]
    return pd.DataFrame(rows, columns=["confound", "balanced_accuracy", "low", "high", "p"])


def fold_choices(columns: Sequence[str], evaluation: Evaluation) -> pd.DataFrame:
    rows = []
    for fold in evaluation.result.folds:
        row: dict[str, object] = {"repeat": fold.repeat, "fold": fold.number}
        row |= {name.replace("__", ".", 1): as_text(v) for name, v in fold.choices.items()}
        if hasattr(fold.model.named_steps.get("selector"), "get_support"):
            row["selected"] = " ".join(np.array(columns)[fold.model[-2].get_support()])
        rows.append(row)
    return pd.DataFrame(rows)
