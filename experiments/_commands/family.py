"""A parent run and its children, which sweeps and searches share. Each child finishes once."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from .._config.editing import Config
from .._errors import StorageError
from .._evaluation.resampling import Estimate, corrected_best
from .._pipeline.cache import Cache
from .._pipeline.workers import Workers
from .._runs.execution import Destination, Outcome, execute, illustrate
from .._runs.job import Job, Refusal, run_name
from .._runs.record import config_record, stored_predictions
from .._tables import to_csv
from .._tracking.run import Record, Run, tracked
from .._tracking.store import Store, StoredRun
from .scores import merit, runs_table, scores_text, short_table

PARENT = "mlflow.parentRunId"


def attempt(task: tuple[Job, Destination]) -> Outcome | None:
    """Run a child, unless it has finished. A failure stays on its run and stops nothing else."""
    job, destination = task
    store, parent = destination.store, str(destination.tags[PARENT])
    # A worker of a killed sweep may still be at this job: wait for it instead of repeating it.
    with job.plan.cache.lock(f"{parent}-{job.key}"):
        earlier = store.find([destination.experiment_id], job=job.key, parent=parent)
        for run in earlier:
            if run.status == "RUNNING":
                store.mark_killed(run)
        if any(run.status == "FINISHED" for run in earlier):
            return None
        try:
            return execute(job, destination, Workers(), illustrated=False)
        except StorageError:
            raise
        except Exception:
            return None


@dataclass
class Family:
    store: Store
    parent: Run
    home: str
    """The parent's experiment. Each child lies in the experiment of its own dataset."""
    _experiments: dict[object, Destination] = field(default_factory=dict)

    def destination(self, config: Config) -> Destination:
        name = config["tracking"]["experiment"], config["dataset"]["name"]
        if name not in self._experiments:
            tags = {PARENT: self.parent.id, "parent": self.parent.id}
            self._experiments[name] = Destination.of(self.store, config, **tags)
        return self._experiments[name]

    def experiment_ids(self) -> list[str]:
        return sorted({self.home, *(each.experiment_id for each in self._experiments.values())})

    def children(self) -> dict[str, StoredRun]:
        """By job: its finished run, or else its latest attempt."""
        runs = self.store.find(self.experiment_ids(), parent=self.parent.id)
        finished = [run for run in runs if run.status == "FINISHED"]
        return {run.tags["job"]: run for run in [*reversed(runs), *finished]}

    def log_refusal(self, refusal: Refusal) -> None:
        destination, name = (
            self.destination(refusal.config),
            run_name(refusal.config, refusal.swept),
        )
        tags = {"kind": refusal.config["task"], "job": refusal.key, **destination.tags}
        try:
            with tracked(self.store, destination.experiment_id, name, tags) as run:
                run.log(config_record(refusal.config))
                raise refusal.error
        except ValueError as error:
            if error is not refusal.error:
                raise

    def illustrate_best(
        self, jobs: Sequence[Job], children: Mapping[str, StoredRun], workers: Workers
    ) -> None:
        done = [(job, children[job.key]) for job in jobs if job.key in children]
        done = [(job, run) for job, run in done if run.status == "FINISHED"]
        done.sort(key=lambda pair: merit(pair[1]), reverse=True)
        places: Counter[str] = Counter()
        for job, run in done:
            places[job.cohort.name] += 1
            if places[job.cohort.name] <= job.config["sweep"]["reports"]:
                illustrate(job, self.store, run, workers)

    def summarize(
        self, title: str, runs: Sequence[tuple[Mapping[str, Any], StoredRun]], verdict: str = ""
    ) -> tuple[pd.DataFrame, str]:
        """Log the table and the plots to the parent. Return the table, best first, and its text."""
        keys = list(dict.fromkeys(key for swept, _ in runs for key in swept))
        in_order = runs_table(runs)
        table = runs_table(sorted(runs, key=lambda pair: merit(pair[1]), reverse=True))
        finished = table[table["status"] == "FINISHED"]
        record = Record(files={"summary.csv": to_csv(table)})
        record.tags = {name: bool(table[name].any()) for name in ("simulated", "leaky")}
        record.metrics = {"runs_finished": len(finished), "runs_failed": len(table) - len(finished)}
        lines = [scores_text(finished, keys)] if len(finished) else []
        failures = [
            f"{run.name} failed: {run.tags.get('error', run.status)}"
            for _, run in runs
            if run.status != "FINISHED"
        ]
        if best := self._corrected([run for _, run in runs if run.status == "FINISHED"]):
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
            record.files |= _pages(title, verdict, failures, in_order, finished, keys)
        self.parent.log(record)
        lines += [*failures[:5], *filter(None, [verdict])]
        return table, "\n".join(lines)

    def _corrected(self, runs: Sequence[StoredRun]) -> Estimate | None:
        """Only runs on the same data and splits can be set against each other."""
        splits = {(run.tags["dataset_digest"], run.tags.get("split_fingerprint")) for run in runs}
        if len(runs) < 2 or len(splits) > 1 or {run.tags["kind"] for run in runs} != {"classify"}:
            return None
        return corrected_best([stored_predictions(self.store, run) for run in runs])


def _pages(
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
    from .._tracking.run import safe_key

    simulated = bool(finished["simulated"].any())
    metric = "balanced_accuracy" if "balanced_accuracy" in finished else "validation_error"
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
        runs=short_table(finished, keys),
    )
    return {each.file: each.content for each in exhibits} | {"report.html": report}


@contextmanager
def open_family(config: Config, kind: str, key: str, name: str) -> Iterator[Family]:
    """Take up the parent that has this key, or start one."""
    store = Store.open()
    home = Destination.of(store, config).experiment_id
    family = None
    with Cache(Path(config["cache"])).lock(key):
        store.bury(home)
        earlier = store.find([home], family=key) if config["sweep"]["resume"] else []
        tags = {"kind": kind, "family": key}
        try:
            with tracked(store, home, name, tags, earlier[0] if earlier else None) as parent:
                family = Family(store, parent, home)
                yield family
        finally:
            with suppress(StorageError):  # Workers that were stopped have left theirs running.
                for experiment_id in family.experiment_ids() if family else ():
                    store.bury(experiment_id)
