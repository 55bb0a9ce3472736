"""Doing a plan inside a tracked run."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from .._config.configuration import Configuration
from .._record import Record
from .._tasks import Shared
from .._tracking.run import Run, tracked
from .._tracking.store import Store
from .._tracking.stored import StoredRun
from .._versions import environment
from .._workers import Workers
from .model import complete_model
from .planning import Plan, Refusal


@dataclass(frozen=True)
class Destination:
    store: Store
    experiment_id: str
    tags: Mapping[str, object] = field(default_factory=dict)


@dataclass(frozen=True)
class Finished:
    run_id: str
    dataset: str
    warnings: list[str]
    remark: str


def execute(
    plan: Plan,
    destination: Destination,
    workers: Workers,
    shared: Shared,
    notes: Sequence[str] | None,
) -> Finished:
    """`notes` are added to the report's warnings. With None, there is no report and no figure:
    they cost more than all the rest, so sweeps add them to their best runs only.
    """
    cohort = plan.features.cohort
    tags = {
        "kind": plan.task.name,
        "job": plan.key,
        "dataset_digest": cohort.digest,
        "simulated": cohort.simulated,
        "subject_ids": cohort.has_subjects,
        "leaky": plan.task.is_leaky(cohort),
        **destination.tags,
    }
    warnings, remark = [], ""
    with tracked(
        destination.store, destination.experiment_id, plan.configuration.name, tags
    ) as run:
        run.log(_config_record(plan.configuration))
        name = cohort.name if cohort.test is None else f"{cohort.name} to {cohort.test.name}"
        profile = shared.once("summary", cohort, cohort.summary)
        run.log_dataset(name, cohort.digest, cohort.source, profile)
        for record in plan.task.run(plan.features, workers, shared, notes):
            if record.model:
                complete_model(record, plan)
            run.log(record)
            warnings += record.warnings
            remark = remark or record.remark
    return Finished(run.id, cohort.name, warnings, remark)


def log_refusal(refusal: Refusal, destination: Destination) -> None:
    """A failed run, so that a sweep's table has a row for every configuration."""
    configuration = refusal.configuration
    tags = {"kind": configuration.kind, "job": refusal.key, **destination.tags}
    try:
        with tracked(destination.store, destination.experiment_id, configuration.name, tags) as run:
            run.log(_config_record(configuration))
            raise refusal.error
    except ValueError as error:
        if error is not refusal.error:
            raise


def illustrate(
    plan: Plan, store: Store, stored: StoredRun, workers: Workers, shared: Shared
) -> None:
    """Add the figures and the report to a finished child run that has none."""
    if "report" not in stored.tags:
        record = plan.task.illustrate(plan.features, workers, shared, stored.metrics)
        # The tag goes last: it says that the files are all there.
        Run(store, stored).log(Record(files=record.files))
        Run(store, stored).log(Record(tags=record.tags))


def _config_record(configuration: Configuration) -> Record:
    """Logged first, so that a run which fails still says what it was."""
    files = {
        "config.yaml": configuration.to_yaml(portable=True).encode(),
        "environment.json": json.dumps(environment(), indent=1).encode(),
    }
    return Record(params=configuration.params(), files=files)
