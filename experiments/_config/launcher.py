"""Hydra's launchers as a place for work to run."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from omegaconf import DictConfig

from .._errors import ExperimentError
from .._workers import Call
from .sources.library import Library


def launch(
    library: Library, master: DictConfig, count: int, calls: Sequence[Call]
) -> Iterator[Any]:
    """Deal the calls into `count` launcher jobs: a queue is too slow for one job a recording."""
    from hydra._internal.callbacks import Callbacks
    from hydra.core.plugins import Plugins
    from hydra.types import HydraContext

    batches = [calls[start::count] for start in range(min(count, len(calls)))]
    launcher = Plugins.instance().instantiate_launcher(
        hydra_context=HydraContext(library.loader, Callbacks(None)),
        task_function=partial(_run_batch, batches),
        config=master,
    )
    try:
        jobs = launcher.launch([[] for _ in batches], initial_job_idx=0)
    except RuntimeError as error:
        if not type(error).__module__.startswith("submitit"):
            raise
        raise ExperimentError(
            "A job of the launcher ended early, perhaps at its limit of "
            f"{master.hydra.launcher.get('timeout_min')} minutes or for lack of memory. What had "
            "finished is kept: run again with a larger hydra.launcher.timeout_min or "
            f"compute.workers.\nThe jobs' logs are in {Path(master.hydra.sweep.dir).parent}."
        ) from error
    for job in jobs:
        yield from job.return_value


def _run_batch(batches: Sequence[Sequence[Call]], _config: object) -> list[Any]:
    from hydra.core.hydra_config import HydraConfig

    return [call() for call in batches[HydraConfig.get().job.num]]
