"""`phasebench run`."""

from collections.abc import Sequence
from pathlib import Path

from .._config.configuration import Configuration
from .._config.request import Request
from .._result import Result
from .._runs.execution import Destination, execute
from .._runs.planning import Planner
from .._runs.scores import runs_table, scores_text, warn_once
from .._tasks import Shared
from .._tracking.store import Store
from .._workers import Workers, open_workers
from .sweep import sweep


def run(*overrides: str, multirun: bool = False, config_dir: str | Path | None = None) -> Result:
    """Evaluate and log what the overrides ask for. The table has one row for each run.

    With `multirun`, values with commas are swept, and a configuration that fails is marked
    instead of raising.
    """
    request = Request(overrides, multirun, config_dir)
    configurations = request.configurations()
    with open_workers(configurations[0].logistics.compute, request.launcher) as workers:
        if request.is_sweep:
            return sweep(configurations, workers)
        return run_each(configurations, workers)


def run_each(configurations: Sequence[Configuration], workers: Workers, **tags: object) -> Result:
    planner = Planner(workers)
    plans = [planner.plan(configuration) for configuration in configurations]
    store, shared = Store.open(), Shared()
    home = store.experiment(configurations[0].logistics.experiment)
    store.mark_dead_runs(home)
    destination = Destination(store, home, tags)
    finished = [execute(plan, destination, workers, shared, illustrated=True) for plan in plans]
    warn_once(text for each in finished for text in each.warnings)

    stored = [store.get(each.run_id) for each in finished]
    table = runs_table([(c.swept, run) for c, run in zip(configurations, stored, strict=True)])
    scores = scores_text(type(plans[0].task), table, ["model"])
    lines = [scores, finished[0].remark, store.how_to_look(home)]
    return Result(table, "\n".join(lines), stored[0].id if len(stored) == 1 else None)
