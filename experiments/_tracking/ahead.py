"""Logging one run from a process of its own, which loads MLflow while this one works."""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

from .._errors import ExperimentError, StorageError
from .._record import Record
from .run import tracked
from .store import Store

Log = Callable[[str, str, Mapping[str, Any], Record], tuple[str, str]]
"""From the experiment, the run's name, its tags and its record, to the ids of the first two."""


@contextmanager
def logging_ahead(store: Store) -> Iterator[Log]:
    """Loading MLflow and opening a store take as long as comparing a thousand runs."""
    if "mlflow" in sys.modules or store.is_server or (os.cpu_count() or 1) < 2:
        yield partial(_log, store)
        return
    # The same modules as here, and none from the working folder.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    environment["MLFLOW_TRACKING_URI"] = store.uri
    command, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, env=environment) as child:

        def log(*arguments: Any) -> tuple[str, str]:
            answer, errors = child.communicate(pickle.dumps(arguments))
            if child.returncode:
                cause = errors.decode(errors="replace").strip().rpartition("\n")[2]
                raise StorageError(f"Cannot log to the MLflow store {store.shown}: {cause}")
            if isinstance(found := pickle.loads(answer), ExperimentError):
                raise found
            return found

        try:
            yield log
        finally:
            child.kill()


def _log(
    store: Store, experiment: str, name: str, tags: Mapping[str, Any], record: Record
) -> tuple[str, str]:
    home = store.experiment(experiment)
    with tracked(store, home, name, tags) as run:
        run.log(record)
    return home, run.id


def _serve() -> None:
    gc.disable()
    output, sys.stdout = sys.stdout.buffer, sys.stderr
    store = Store(os.environ["MLFLOW_TRACKING_URI"])
    answer: object
    try:
        with store.explaining_errors():
            store.client.search_experiments(max_results=1)
        answer = _log(store, *pickle.load(sys.stdin.buffer))
    except ExperimentError as error:
        answer = error
    pickle.dump(answer, output)
    output.flush()
    os._exit(0)  # All is stored, and taking MLflow's modules down is slow too.


if __name__ == "__main__":
    _serve()
