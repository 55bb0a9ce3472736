"""Hydra's launchers as a place for work to run."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from omegaconf import DictConfig

from .._workers import Call
from .library import Library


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
    for job in launcher.launch([[] for _ in batches], initial_job_idx=0):
        yield from job.return_value


def _run_batch(batches: Sequence[Sequence[Call]], _config: object) -> list[Any]:
    from hydra.core.hydra_config import HydraConfig

    return [call() for call in batches[HydraConfig.get().job.num]]
