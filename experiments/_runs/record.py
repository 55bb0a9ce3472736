"""What a run stores. docs/formats.md describes it, and every later release must read it."""

import json
import textwrap
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from .._config.editing import Config
from .._config.overrides import as_text
from .._evaluation.design import NEVER_TESTED
from .._evaluation.metrics import by_fold
from .._evaluation.predictions import Predictions
from .._hashing import key_of
from .._pipeline.extraction import FeatureTable
from .._tables import from_csv, to_csv, to_parquet
from .._tracking.run import Record, to_yaml
from .._tracking.store import Store, StoredRun
from .._versions import environment
from .assessment import Assessment
from .chain import chain_files
from .job import Job, essentials


def config_record(config: Config) -> Record:
    """Logged first, so that a run which fails still says what it was."""
    params = essentials(config)
    for key in ("model", "selector"):
        if key in params and not config["cv"]["tune"]:
            params[key] = {name: value for name, value in params[key].items() if name != "grid"}
    files = {
        "config.yaml": to_yaml(config | {"tune": None, "compute": None}).encode(),
        "environment.json": json.dumps(environment(), indent=1).encode(),
    }
    return Record(params=params, files=files)


def data_tags(job: Job) -> dict[str, object]:
    return {
        "dataset_digest": job.cohort.digest,
        "simulated": job.cohort.simulated,
        "subject_ids": job.cohort.has_subjects,
        "leaky": job.classifies and job.validation.leaky,
    }


def warnings_record(job: Job, warnings: list[str]) -> Record:
    """The warnings also become the description that the run's page opens with."""
    record = Record(tags={"warnings": len(warnings)})
    if warnings:
        # Indented, so that Markdown shows file names and labels as they are.
        indents: dict[str, Any] = {"initial_indent": "    - ", "subsequent_indent": "      "}
        lines = "\n".join(textwrap.fill(text, 80, **indents) for text in warnings)
        record.tags["mlflow.note.content"] = f"Warnings:\n\n{lines}"
        record.files["warnings.txt"] = "\n".join([*warnings, ""]).encode()
    findings = job.cohort.findings()
    if len(findings):
        record.files["findings.csv"] = to_csv(findings)
    return record


def assessment_record(job: Job, table: FeatureTable, assessment: Assessment) -> Record:
    record = warnings_record(job, assessment.warnings)
    result, splits = assessment.result, _splits(job, assessment)
    subjects, ids = (job.cohort.index[name].to_numpy() for name in ("subject", "id"))
    recordings = assessment.problem.design.recording[result.unit_rows]
    units = subjects if job.design.by_subject else ids
    record.tags |= {
        "split_fingerprint": key_of(splits.decode()),
        "positive_class": job.positive,
        "unit": "subject" if job.design.by_subject and job.cohort.has_subjects else "recording",
        "confounds": ", ".join(assessment.confounded_by) or None,
    }
    record.metrics = (
        assessment.metrics
        | {f"confound.{name}": found.score for name, found in assessment.confounds.items()}
        | _chosen_medians(table)
        | {"undefined_values": sum(table.undefined.values())}
    )
    record.curves |= by_fold(result.predictions)
    record.files |= job.remember(
        "files", (job.plan.key, job.cohort.classes), lambda: _shared_files(job, table, assessment)
    )
    record.files["splits.csv"] = splits
    frame = result.predictions.frame(subjects[recordings], units[recordings])
    record.files["predictions.csv"] = to_csv(frame)
    record.files["confounds.csv"] = to_csv(confound_table(assessment))
    if job.learner.grid or "selector" in job.config:
        record.files["fold_choices.csv"] = to_csv(fold_choices(table, assessment))
    record.model = chain_files(job, table, assessment.problem)
    return record


def _chosen_medians(table: FeatureTable) -> dict[str, float]:
    """Over recordings and channels: the columns are named set.setting, or set.setting.channel."""
    pooled = defaultdict(list)
    for name, values in zip(table.chosen, table.chosen.to_numpy(dtype=float).T, strict=True):
        pooled[".".join(["chosen", *name.split(".")[:2]])].append(values)
    return {name: float(np.nanmedian(values)) for name, values in pooled.items()}


def _shared_files(job: Job, table: FeatureTable, assessment: Assessment) -> dict[str, bytes]:
    files = {
        "features.parquet": to_parquet(table.frame(job.cohort.index)),
        "group_statistics.csv": to_csv(assessment.statistics),
    }
    return files | ({"chosen_settings.csv": to_csv(table.chosen)} if table.chosen.size else {})


def _splits(job: Job, assessment: Assessment) -> bytes:
    design, folds = assessment.problem.design, assessment.problem.splits()
    by_window = job.validation.by == "window"
    rows = np.flatnonzero(by_window | (design.window == 0))
    index = job.cohort.index.iloc[np.tile(design.recording[rows], len(folds))]
    table = {
        "repeat": np.repeat(np.arange(len(folds)), len(rows)),
        "fold": [None if fold == NEVER_TESTED else str(fold) for fold in folds[:, rows].ravel()],
        "subject": index["subject"].to_numpy(),
        "recording": index["id"].to_numpy(),
    }
    if by_window:
        table["window"] = np.tile(design.window, len(folds))
    return to_csv(pd.DataFrame(table))


def confound_table(assessment: Assessment) -> pd.DataFrame:
    rows = [(name, c.score, c.low, c.high) for name, c in assessment.confounds.items()]
    return pd.DataFrame(rows, columns=["confound", "balanced_accuracy", "low", "high"])


def fold_choices(table: FeatureTable, assessment: Assessment) -> pd.DataFrame:
    rows = []
    for fold in assessment.result.folds:
        row: dict[str, object] = {"repeat": fold.repeat, "fold": fold.number}
        row |= {name.replace("__", ".", 1): as_text(v) for name, v in fold.choices.items()}
        if hasattr(fold.model.named_steps.get("selector"), "get_support"):
            row["selected"] = " ".join(np.array(table.columns)[fold.model[-2].get_support()])
        rows.append(row)
    return pd.DataFrame(rows)


def stored_predictions(store: Store, run: StoredRun) -> Predictions:
    return Predictions.from_frame(from_csv(store.read(run, "predictions.csv")))
