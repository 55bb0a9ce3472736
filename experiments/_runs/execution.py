"""Doing a job inside a tracked run."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .._config.editing import Config
from .._pipeline.extraction import FeatureTable, extract
from .._pipeline.workers import Workers
from .._tracking.run import Record, Run, tracked
from .._tracking.store import Store, StoredRun
from .assessment import assess, permutation_p
from .job import Job, run_name
from .record import assessment_record, config_record, data_tags


@dataclass(frozen=True)
class Destination:
    store: Store
    experiment_id: str
    tags: Mapping[str, object] = field(default_factory=dict)

    @classmethod
    def of(cls, store: Store, config: Config, **tags: object) -> "Destination":
        name = config["tracking"]["experiment"] or config["dataset"]["name"]
        return cls(store, store.experiment(str(name)), tags)


@dataclass(frozen=True)
class Outcome:
    run_id: str
    dataset: str
    warnings: list[str]
    computed: int = 0
    """For how many recordings the cache did not have the features."""


def execute(job: Job, destination: Destination, workers: Workers, illustrated: bool) -> Outcome:
    """Figures and the report cost more than all the rest, so sweeps add them to the best only."""
    tags = {"kind": job.config["task"], "job": job.key, **data_tags(job), **destination.tags}
    name = run_name(job.config, job.swept)
    with tracked(destination.store, destination.experiment_id, name, tags) as run:
        run.log(config_record(job.config))
        _log_datasets(job, run)
        if not job.classifies:
            from .forecast_record import forecast_record

            record, warnings = forecast_record(job)
            run.log(record)
            return Outcome(run.id, job.cohort.name, warnings)

        table, computed = _table(job, workers)
        assessment = assess(job, table)
        if count := job.config["permutations"]:
            assessment.metrics["p_value"] = permutation_p(assessment, count, workers)
        run.log(assessment_record(job, table, assessment))
        if illustrated:
            from .illustration import illustration_record

            run.log(illustration_record(job, table, assessment, workers))
        return Outcome(run.id, job.cohort.name, assessment.warnings, computed)


def illustrate(job: Job, store: Store, stored: StoredRun, workers: Workers) -> None:
    """Add the figures and the report to a finished child run that has none."""
    if job.classifies and "report" not in stored.tags:
        from .illustration import illustration_record

        table, _ = _table(job, workers)
        assessment = assess(job, table)
        if "p_value" in stored.metrics:
            assessment.metrics["p_value"] = stored.metrics["p_value"]
        assessment.warnings.append(
            "This run is one of a sweep or a search. If it is picked for its score, that score is "
            "too high: report the corrected one, from the parent run or `phasebench compare`."
        )
        record = illustration_record(job, table, assessment, workers)
        # The tag goes last: it says that the files are all there.
        Run(store, stored).log(Record(files=record.files))
        Run(store, stored).log(Record(tags=record.tags))


def _table(job: Job, workers: Workers) -> tuple[FeatureTable, int]:
    computed = 0

    def load() -> FeatureTable:
        nonlocal computed
        table, computed = extract(job.plan, workers)
        return table

    return job.remember("table", job.plan.key, load), computed


def _log_datasets(job: Job, run: Run) -> None:
    cohort = job.cohort
    name = cohort.name if cohort.test is None else f"{cohort.name} to {cohort.test.name}"
    profile = job.remember("summary", (name, cohort.digest), cohort.summary)
    run.log_dataset(name, cohort.digest, cohort.source, profile)
