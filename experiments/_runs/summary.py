"""What a sweep or a search comes to."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from .._comparison.sections import stored_predictions
from .._evaluation.resampling import Estimate, corrected_best
from .._record import Record, safe_key
from .._tables import to_csv
from .._tasks import Task, task_named
from .._tracking.store import Store, StoredRun
from .parent import Parent
from .scores import runs_table, scores_text, short_table


def summarize(
    parent: Parent,
    title: str,
    runs: Sequence[tuple[Mapping[str, Any], StoredRun]],
    verdict: str = "",
) -> tuple[pd.DataFrame, str]:
    """Log the table and the plots to the parent. Return the table, best first, and its text."""
    task = task_named(runs[0][1].tags["kind"])
    keys = list(dict.fromkeys(key for swept, _ in runs for key in swept))
    in_order = runs_table(runs)
    table = runs_table(sorted(runs, key=lambda pair: task.rank(pair[1].metrics), reverse=True))
    finished = table[table["status"] == "FINISHED"]
    record = Record(files={"summary.csv": to_csv(table)})
    record.tags = {name: bool(table[name].any()) for name in ("simulated", "leaky")}
    record.metrics = {"runs_finished": len(finished), "runs_failed": len(table) - len(finished)}
    lines = [scores_text(task, finished, keys)] if len(finished) else []
    failures = [
        f"{run.name} failed: {run.tags.get('error', run.status)}"
        for _, run in runs
        if run.status != "FINISHED"
    ]
    if best := _corrected(parent.store, [run for _, run in runs if run.status == "FINISHED"]):
        record.metrics |= {
            "corrected_balanced_accuracy": best.score,
            "corrected_balanced_accuracy_low": best.low,
            "corrected_balanced_accuracy_high": best.high,
        }
        verdict = (
            f"The best of {len(finished)} runs scores {finished['balanced_accuracy'].max():.2f}"
            f". Corrected for having picked it, that is {best}: report this one."
        )
    if len(finished):
        record.files |= _pages(task, title, verdict, failures, in_order, finished, keys)
    parent.run.log(record)
    lines += [*failures[:5], *filter(None, [verdict])]
    return table, "\n".join(lines)


def _corrected(store: Store, runs: Sequence[StoredRun]) -> Estimate | None:
    """Only runs on the same data and splits can be set against each other."""
    splits = {(run.tags["dataset_digest"], run.tags.get("split_fingerprint")) for run in runs}
    if len(runs) < 2 or len(splits) > 1 or {run.tags["kind"] for run in runs} != {"classify"}:
        return None
    return corrected_best([stored_predictions(store, run) for run in runs])


def _pages(
    task: type[Task],
    title: str,
    verdict: str,
    failures: list[str],
    in_order: pd.DataFrame,
    finished: pd.DataFrame,
    keys: list[str],
) -> dict[str, bytes]:
    from .._figures.overviews import score_against
    from .._figures.rendering import drawing, exhibit
    from .._reports.page import page

    simulated = bool(finished["simulated"].any())
    metric = task.metric
    dotted = ", and dotted is chance" if "chance" in finished else ""
    points = in_order[in_order["status"] == "FINISHED"]
    with drawing():
        exhibits = [
            exhibit(
                f"score_by_{safe_key(key)}",
                f"Each run against {key}; the larger points are means{dotted}.",
                score_against(points, key, metric, keys),
                simulated,
            )
            for key in keys
        ]
    report = page(
        "sweep.html",
        title=title,
        simulated=simulated,
        sentence=verdict,
        warnings=failures,
        exhibits=exhibits,
        runs=short_table(task, finished, keys),
    )
    return {each.file: each.content for each in exhibits} | {"report.html": report}
