"""Where work runs: in this process, on local processes, on Dask or through a Hydra launcher."""

import gc
import logging
import os
import pickle
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, TypeVar

import cloudpickle
import joblib
import psutil
from joblib.externals.loky import process_executor
from threadpoolctl import threadpool_limits

from ._errors import ExperimentError, missing_extra, require_choice, require_integer
from ._progress import progress

T = TypeVar("T")
R = TypeVar("R")
Call = Callable[[], Any]
Backend = Callable[[Sequence[Call]], Iterable[Any]]
Launcher = Callable[[int, Sequence[Call]], Iterable[Any]]
"""A backend that is also told how many jobs to start."""


@dataclass(frozen=True)
class Compute:
    """The `compute` group of the config."""

    name: str = "local"
    workers: int | None = None
    address: str | None = None

    def __post_init__(self) -> None:
        require_choice("compute.name", self.name, ("local", "dask"))
        require_integer("compute.workers", self.count, 1)

    @property
    def count(self) -> int:
        return joblib.cpu_count() if self.workers is None else self.workers


class Workers:
    """Runs one function over many items. Without a backend, it does so in this process."""

    def __init__(
        self,
        backend: Backend | None = None,
        count: int = 1,
        progress: bool = False,
        local: bool = False,
    ) -> None:
        self.count = count
        self._backend = backend
        self._progress = progress
        self._local = local

    def map(self, function: Callable[[T], R], items: Sequence[T], title: str) -> Iterator[R]:
        """Yield the results as they come, in any order."""
        results: Iterable[R]
        if self._backend is None or len(items) < 2:
            results = (function(item) for item in items)
        else:
            results = self._backend([_sendable(function, item) for item in items])
        yield from progress(results, title, len(items)) if self._progress else results

    def share(self, function: Callable[[T], R], items: Sequence[T], title: str) -> Iterator[R]:
        """As `map`, for a function that changes nothing, and so may be called twice for an item.

        On one machine this process then works too, and never waits for the others to start.
        """
        if not self._local or len(items) < 2:
            return self.map(function, items, title)
        return progress(_beside_processes(self.count - 1, function, items), title, len(items))


def _sendable(function: Callable[[T], object], item: T) -> Call:
    # cloudpickle also carries classes that were defined in a notebook.
    return partial(_call, sys.path, cloudpickle.dumps((function, item)))


def _call(path: list[str], payload: bytes) -> Any:
    # Unpickled only here, once the folders that hold users' own classes can be imported from.
    sys.path.extend(folder for folder in path if folder not in sys.path)
    function, item = pickle.loads(payload)
    _use_one_thread()
    return function(item)


@cache
def _use_one_thread() -> None:
    os.environ["OMP_NUM_THREADS"] = "1"  # For libraries that load later, such as torch.
    threadpool_limits(1)


@contextmanager
def open_workers(compute: Compute, launcher: Launcher | None = None) -> Iterator[Workers]:
    """The workers that `compute` asks for, unless a launcher places the work."""
    count = compute.count
    with ExitStack() as stack:
        # One thread everywhere, so that the numbers do not depend on where they were computed.
        stack.enter_context(threadpool_limits(1))
        backend: Backend | None = None
        local = False
        if launcher:
            backend = partial(launcher, count)
        elif compute.name == "dask":
            backend = stack.enter_context(_dask(compute.address, count))
        elif count > 1:
            backend, local = partial(_on_processes, count), True
        yield Workers(backend, count, progress=True, local=local)


def _on_processes(count: int, calls: Sequence[Call]) -> Iterator[Any]:
    with joblib.parallel_config(
        "loky", inner_max_num_threads=1, initializer=_follow_parent, initargs=(os.getpid(),)
    ):
        pool = joblib.Parallel(count, return_as="generator_unordered")
    with _explaining_kills():
        yield from pool(joblib.delayed(call)() for call in calls)


def _beside_processes(count: int, function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    waiting = deque(items)
    sent: dict[Future[R], T] = {}
    latest = None
    pool = process_executor.ProcessPoolExecutor(
        min(count, len(items) - 1), initializer=_follow_parent, initargs=(os.getpid(),)
    )
    try:
        with _explaining_kills():
            while waiting or sent:
                while waiting and len(sent) < 2 * count:
                    latest = pool.submit(_sendable(function, item := waiting.pop()))
                    sent[latest] = item
                yield function(waiting.popleft() if waiting else sent.popitem()[1])
                for future in [future for future in sent if future.done()]:
                    del sent[future]
                    yield future.result()
    finally:
        # loky's own thread fails if it is stopped before it has passed on all that it was given.
        while latest and not (latest.running() or latest.done()):
            time.sleep(0.001)
        pool.shutdown(kill_workers=True)


@contextmanager
def _explaining_kills() -> Iterator[None]:
    try:
        yield
    except process_executor.TerminatedWorkerError as error:
        raise ExperimentError(
            "A worker process was killed, perhaps for lack of memory. What it had finished is "
            "kept; run again, with a lower compute.workers if it happens twice."
        ) from error


def _follow_parent(pid: int) -> None:
    """Leave Ctrl-C to the main process, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(200_000)  # As in the main program: imports are quicker.
    # loky takes 300 MB of growth for a leak and restarts the worker, but our late imports are that.
    process_executor._MAX_MEMORY_LEAK_SIZE = 4e9

    def watch() -> None:
        try:
            parent = psutil.Process(pid)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        finally:
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _dask(address: str | None, count: int) -> Iterator[Backend]:
    try:
        from distributed import Client, KilledWorker, LocalCluster, as_completed
    except ImportError:
        raise missing_extra("compute=dask", "dask") from None

    def run(calls: Sequence[Call]) -> Iterator[Any]:
        futures = [client.submit(call, pure=False) for call in calls]
        try:
            for future in as_completed(futures, loop=client.loop):
                yield future.result()
        except KilledWorker as error:
            raise ExperimentError(f"Dask workers keep dying on the same task: {error}") from error

    with ExitStack() as stack:
        target = address or stack.enter_context(
            # Any other host, thread or dashboard setting would reach beyond loopback.
            LocalCluster(
                host="127.0.0.1",
                n_workers=count,
                threads_per_worker=1,
                processes=True,
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.ERROR,
            )
        )
        try:
            client = stack.enter_context(Client(target, timeout=10, set_as_default=False))
            client.wait_for_workers(1, timeout=600)
        except (OSError, ValueError) as error:
            raise ExperimentError(
                f"compute.address: no Dask scheduler with workers answers at {address} ({error})."
            ) from error
        yield run
