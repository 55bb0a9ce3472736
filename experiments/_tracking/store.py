"""The tracking store: opening it, and finding and reading runs."""

import json
import os
import re
import socket
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import psutil
from filelock import FileLock

from .._errors import ExperimentError, MissingArtifact, StorageError, missing_extra
from . import local, schema
from .client import Client
from .reading import Reader
from .stored import StoredRun
from .writing import LAYOUTS, Writer

DEFAULT_PORT = 5000
VIEW = "phasebench"
"""The view of the runs table that `review.set_view` stores."""


def this_process() -> str:
    return json.dumps([socket.gethostname(), os.getpid(), psutil.Process().create_time()])


def _has_died(process: str) -> bool:
    host, pid, born = json.loads(process)
    try:
        if host != socket.gethostname():
            return False
        found = psutil.Process(pid)
        return abs(found.create_time() - born) > 2 or found.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
    except psutil.AccessDenied:  # Another user's, which may well be at work.
        return False


def _missing(run: StoredRun, artifact: str) -> MissingArtifact:
    place = local.folder_of(run.artifact_uri) or run.artifact_uri
    return MissingArtifact(
        f"Run {run.id[:8]} ({run.name}) has no {artifact or 'files'} in {place}. If its folder was "
        "moved or deleted, put it back, or make the run again."
    )


@dataclass(frozen=True)
class Store:
    uri: str

    @classmethod
    def open(cls, create: bool = True) -> Self:
        """MLFLOW_TRACKING_URI if it is set, else mlflow.db and mlruns/ in the working folder."""
        uri = os.environ.get("MLFLOW_TRACKING_URI") or "sqlite:///mlflow.db"
        database = local.database_of(uri)
        store = cls(uri if database is None else local.uri_of(database))
        if database is not None and not create and not database.is_file():
            raise ExperimentError(
                f"There are no runs here: {database} does not exist. Go to the folder where you "
                "ran `phasebench run`, or set MLFLOW_TRACKING_URI."
            )
        with store.explaining_errors(), store._lock():
            if database is None:
                store._probe()
            else:
                if not database.exists():
                    local.create(database)
                schema.protect(database)
                local.follow_move(database)
        return store

    def __getstate__(self) -> dict[str, str]:
        return {"uri": self.uri}  # A worker makes its own client.

    @cached_property
    def backend(self) -> Client:
        """To be called within `explaining_errors`."""
        database = local.database_of(self.uri)
        if database is None or os.environ.get("MLFLOW_ENABLE_WORKSPACES"):
            return Client(self.uri)
        return Writer(database) if schema.revision_of(database) in LAYOUTS else Reader(database)

    @property
    def is_server(self) -> bool:
        return self.uri.startswith(("http://", "https://"))

    @property
    def shown(self) -> str:
        """The address without its password."""
        return re.sub(r"(?<=://)[^/]*@", "", self.uri)

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        """Turn a failure of the store into an error that says which store, and what is kept."""
        try:
            yield
        except Exception as error:
            origins = {kind.__module__.partition(".")[0] for kind in type(error).__mro__}
            if not (origins & {"mlflow", "sqlalchemy", "sqlite3"} or isinstance(error, OSError)):
                raise
            lines = (str(error) or repr(error)).replace(self.uri, self.shown).splitlines()
            cause = next((line for line in lines if "autoflush" not in line), lines[0])
            cause = "it does not answer" if "Max retries exceeded" in cause else cause[:400]
            raise StorageError(
                f"Cannot use the MLflow store {self.shown}: {cause}\n"
                "Check MLFLOW_TRACKING_URI, the server and the free disk space. "
                "The features computed so far are kept."
            ) from error

    def _lock(self) -> AbstractContextManager[object]:
        database = local.database_of(self.uri)
        return nullcontext() if database is None else FileLock(f"{database}.lock")

    def _probe(self) -> None:
        if self.uri.startswith(("postgresql", "mysql", "mssql")):
            from sqlalchemy import create_engine

            try:  # MLflow would retry a dead database for minutes.
                create_engine(self.uri).connect().close()
            except ImportError:
                raise missing_extra("A database as the store", "postgres") from None
        self.backend.mlflow.search_experiments(max_results=1)

    def experiment(self, name: str) -> str:
        """The id of the experiment, which is created if it is new."""
        with self.explaining_errors(), self._lock():
            if (found := self.backend.experiment(name)) is None:
                location = None
                if database := local.database_of(self.uri):
                    folder = local.artifact_folder(database, name)
                    folder.mkdir(parents=True, exist_ok=True)
                    location = folder.as_uri()
                self.backend.create_experiment(name, location)
                found = self.backend.experiment(name)
        if found is None:
            raise StorageError(f"{self.shown} does not show the new experiment {name!r}.")
        if not found.is_active:
            raise ExperimentError(
                f"The MLflow experiment {name!r} was deleted. Choose another with "
                "tracking.experiment=NAME, or restore it with "
                f"`mlflow experiments restore -x {found.id}`."
            )
        return found.id

    def experiments(self) -> dict[str, str]:
        """Names by id."""
        with self.explaining_errors():
            return self.backend.experiments()

    def find(self, experiments: list[str], status: str = "", **tags: str) -> list[StoredRun]:
        """Runs, newest first. The values go into a query, so they must be ours, not users' text."""
        with self.explaining_errors():
            return self.backend.runs(experiments, status, tags)

    def get(self, run_id: str) -> StoredRun:
        """A run by its id, or by a beginning of it that no other shares."""
        run_id, found = run_id.strip().lower(), []
        if re.fullmatch(r"[0-9a-f]{6,32}", run_id):
            with self.explaining_errors():
                found = self.backend.runs_with_id(run_id)
        if len(found) != 1:
            problem = "Several runs have an id that begins" if found else "No run has the id"
            raise ExperimentError(f"{problem} {run_id!r} in {self.shown}. See `phasebench ui`.")
        found[0].require_readable()
        return found[0]

    def mark_killed(self, run: StoredRun) -> None:
        with self.explaining_errors():
            self.backend.log(run.id, [], {}, {"error": "Its process ended before the run did."})
            self.backend.end_run(run.id, "KILLED")

    def mark_dead_runs(self, experiment_id: str) -> None:
        """Close the runs that a process of this machine left running when it died."""
        for run in self.find([experiment_id], "RUNNING"):
            if "process" in run.tags and _has_died(run.tags["process"]):
                self.mark_killed(run)

    @contextmanager
    def fetch(self, run: StoredRun, artifact: str) -> Iterator[Path]:
        """A file or folder among the run's artifacts, on this machine. It is only to be read."""
        if (home := local.folder_of(run.artifact_uri)) is not None:
            if not (home / artifact).exists():
                raise _missing(run, artifact)
            yield home / artifact
            return
        with tempfile.TemporaryDirectory() as folder:
            try:
                with self.explaining_errors():
                    path = self.artifacts(run).download_artifacts(artifact, folder)
            except StorageError:
                if self.holds(run, artifact):
                    raise
                raise _missing(run, artifact) from None
            yield Path(path)

    def holds(self, run: StoredRun, artifact: str) -> bool:
        if (home := local.folder_of(run.artifact_uri)) is not None:
            return (home / artifact).exists()
        with self.explaining_errors():
            beside = self.artifacts(run).list_artifacts(artifact.rpartition("/")[0] or None)
        return any(each.path == artifact for each in beside)

    def artifacts(self, run: StoredRun) -> Any:
        """The client's own artifact calls would first ask the store for the run again."""
        from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

        return get_artifact_repository(run.artifact_uri, tracking_uri=self.uri)

    def read(self, run: StoredRun, artifact: str) -> bytes:
        with self.fetch(run, artifact) as path:
            return path.read_bytes()

    def link(self, experiment_id: str, run_id: str = "", base: str | None = None) -> str:
        """Without the query, MLflow opens a view for language models that shows no runs."""
        if base is None:
            base = self.shown if self.is_server else f"http://127.0.0.1:{DEFAULT_PORT}"
        path = f"experiments/{experiment_id}/runs" + (f"/{run_id}" if run_id else "")
        return f"{base.rstrip('/')}/#/{path}?workflowType=machine_learning"

    def view_link(self, experiment_id: str, base: str | None = None) -> str:
        """To the runs with their scores, best first, where the experiment has that view."""
        with self.explaining_errors():
            tags = self.backend.experiment_tags(experiment_id)
        viewed = f"mlflow.sharedViewState.{VIEW}" in tags
        return self.link(experiment_id, base=base) + f"&viewStateShareKey={VIEW}" * viewed

    def where_is_report(self, run: StoredRun) -> str:
        home = local.folder_of(run.artifact_uri)
        if home is None or self.is_server:
            return f"Report of {run.name}: see {self.link(run.experiment_id, run.id)}"
        shown = home.relative_to(Path.cwd()) if home.is_relative_to(Path.cwd()) else home
        return f"Report of {run.name}: {shown / 'report.html'}"

    def how_to_look(self, experiment_id: str) -> str:
        if self.is_server:
            return f"See the runs at {self.view_link(experiment_id)}"
        return "See the runs, figures and reports with: phasebench ui"
