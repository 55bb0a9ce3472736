"""`phasebench run`."""

from collections.abc import Sequence
from pathlib import Path

from .._config.request import Configuration, Request
from .._pipeline.workers import Workers, open_workers
from .._result import Result
from .._runs.execution import Destination, execute
from .._runs.job import Planner
from .._tracking.store import Store
from .scores import runs_table, scores_text, warn_once
from .sweep import sweep


def run(*overrides: str, multirun: bool = False, config_dir: str | Path | None = None) -> Result:
    """Evaluate and log what the overrides ask for. The table has one row for each run.

    With `multirun`, values with commas are swept, and a configuration that fails is marked
    instead of raising.
    """
    request = Request(overrides, multirun, config_dir)
    configurations = request.configurations()
    with open_workers(configurations[0].config, request) as workers:
        if request.is_sweep:
            return sweep(configurations, workers)
        return run_each(configurations, workers)


def run_each(configurations: Sequence[Configuration], workers: Workers, **tags: object) -> Result:
    planner = Planner(workers)
    jobs = [planner.job(configuration) for configuration in configurations]
    store = Store.open()
    destination = Destination.of(store, jobs[0].config, **tags)
    store.bury(destination.experiment_id)
    outcomes = [execute(job, destination, workers, illustrated=True) for job in jobs]
    warn_once(text for outcome in outcomes for text in outcome.warnings)

    stored = [store.get(outcome.run_id) for outcome in outcomes]
    table = runs_table([(job.swept, run) for job, run in zip(jobs, stored, strict=True)])
    lines = [scores_text(table, ["model"])]
    if jobs[0].classifies:
        computed, total = max(each.computed for each in outcomes), len(jobs[0].cohort.index)
        lines.append(
            f"Features: {computed} recordings computed, {total - computed} from the cache."
        )
    else:
        lines.append(stored[0].tags["summary"])
    lines.append(store.how_to_look(destination.experiment_id))
    return Result(table, "\n".join(lines), stored[0].id if len(stored) == 1 else None)
