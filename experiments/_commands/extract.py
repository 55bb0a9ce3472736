"""`phasebench extract`."""

from pathlib import Path

from .._config.request import Request
from .._errors import ExperimentError
from .._pipeline import extraction
from .._pipeline.cache import write_atomically
from .._pipeline.workers import open_workers
from .._result import Result
from .._runs.job import Planner
from .._tables import to_csv, to_parquet
from .output import output_path
from .scores import warn_once

_WRITERS = {".csv": to_csv, ".parquet": to_parquet}


def extract(*overrides: str, config_dir: str | Path | None = None) -> Result:
    """The feature table, one row for each window. `output=FILE` also writes it."""
    request = Request(overrides, config_dir=config_dir)
    config = request.single()
    path = output_path(config["output"], tuple(_WRITERS))
    if "test_dataset" in config:
        raise ExperimentError("extract takes one dataset: drop test_dataset.")
    with open_workers(config, request) as workers:
        plan = Planner(workers).plan(config)
        table, computed = extraction.extract(plan, workers)
    warn_once(plan.cohort.warnings() + table.warnings)
    frame, total = table.frame(plan.cohort.index), len(plan.cohort.index)
    if plan.cohort.simulated:
        frame.insert(frame.columns.get_loc("start") + 1, "simulated", True)
    text = (
        f"{len(table.columns)} features for {len(frame)} windows of {total} "
        f"{'simulated ' * plan.cohort.simulated}recordings "
        f"({computed} computed, {total - computed} from the cache)."
    )
    if path is not None:
        write_atomically(path, _WRITERS[path.suffix.lower()](frame))
        text += f"\nWrote {path}"
    return Result(frame, text)
