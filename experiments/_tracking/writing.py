"""Writing an SQLite store directly, where its tables are of a layout that we know.

Loading MLflow would be a third of a short run, and its calls half of each run of a sweep. The rows
are those that MLflow writes: a test does the same work both ways and compares every table.
"""

import sqlite3
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from .._errors import StorageError
from .client import CONTEXT
from .local import connect
from .reading import Reader
from .stored import Input, Point, StoredRun

LAYOUTS = frozenset({"f4a9b2c7d1e6"})
"""MLflow's revisions of its tables on which that test has passed. It writes all others itself."""
_LONGEST_NAME = 250


class Writer(Reader):
    @contextmanager
    def _changing(self) -> Iterator[sqlite3.Connection]:
        """All of it is stored, or none."""
        with connect(self._database) as connection, connection:
            connection.execute("PRAGMA foreign_keys = ON")
            connection.execute("BEGIN IMMEDIATE")
            yield connection

    @contextmanager
    def _changing_run(self, run_id: str) -> Iterator[sqlite3.Connection]:
        with self._changing() as connection:
            _active(connection, "run", "run_uuid", run_id, "1")
            yield connection

    def create_experiment(self, name: str, location: str | None) -> None:
        if not name.strip() or len(name) > _LONGEST_NAME:  # MLflow has the word on odd names.
            super().create_experiment(name, location)
            return
        now = _now()
        with self._changing() as connection:
            _insert(
                connection,
                "experiments",
                name=name,
                artifact_location=location,
                lifecycle_stage="active",
                creation_time=now,
                last_update_time=now,
            )

    def set_experiment_tag(self, experiment_id: str, key: str, value: str) -> None:
        with self._changing() as connection:
            _active(connection, "experiment", "experiment_id", experiment_id, "1")
            query = "REPLACE INTO experiment_tags (experiment_id, key, value) VALUES (?, ?, ?)"
            connection.execute(query, (experiment_id, key, value))

    def start_run(self, experiment_id: str, name: str, tags: Mapping[str, str]) -> StoredRun:
        run_id, now, tags = uuid.uuid4().hex, _now(), {**tags, "mlflow.runName": name}
        with self._changing() as connection:
            home = _active(
                connection, "experiment", "experiment_id", experiment_id, "artifact_location"
            )
            uri = f"{home.rstrip('/')}/{run_id}/artifacts"
            _insert(
                connection,
                "runs",
                run_uuid=run_id,
                name=name,
                experiment_id=experiment_id,
                artifact_uri=uri,
                start_time=now,
                status="RUNNING",
                lifecycle_stage="active",
                user_id="unknown",
                source_type="UNKNOWN",
                source_name="",
                source_version="",
                entry_point_name="",
            )
            _set_tags(connection, run_id, tags)
        return StoredRun(run_id, name, experiment_id, "RUNNING", uri, {}, {}, tags, now)

    def log(
        self,
        run_id: str,
        points: Sequence[Point],
        params: Mapping[str, str],
        tags: Mapping[str, str],
    ) -> None:
        columns = "(run_uuid, key, value, timestamp, step, is_nan) VALUES (?, ?, ?, ?, ?, 0)"
        rows = [(run_id, *point) for point in points]
        with self._changing_run(run_id) as connection:
            connection.executemany(  # A param may be repeated; NULL refuses a change.
                "INSERT INTO params (run_uuid, key, value) VALUES (?, ?, ?) "
                "ON CONFLICT (key, run_uuid) DO UPDATE SET value = CASE value WHEN ?3 THEN ?3 END",
                [(run_id, *pair) for pair in params.items()],
            )
            connection.executemany(f"INSERT OR IGNORE INTO metrics {columns}", rows)
            connection.executemany(
                f"INSERT INTO latest_metrics {columns} ON CONFLICT (key, run_uuid) DO UPDATE "
                "SET (value, timestamp, step, is_nan) = (?3, ?4, ?5, 0) "
                "WHERE (?5, ?4, ?3) > (step, timestamp, value)",
                rows,
            )
            _set_tags(connection, run_id, tags)

    def log_input(self, run_id: str, given: Input) -> None:
        if len(given.name) > _LONGEST_NAME:
            super().log_input(run_id, given)
            return
        with self._changing() as connection:
            home = _active(connection, "run", "run_uuid", run_id, "experiment_id")
            where = "experiment_id = ? AND name = ? AND digest = ?"
            query = f"SELECT dataset_uuid FROM datasets WHERE {where}"
            known = connection.execute(query, (home, given.name, given.digest)).fetchone()
            dataset, link = known[0] if known else uuid.uuid4().hex, uuid.uuid4().hex
            if not known:
                _insert(
                    connection,
                    "datasets",
                    dataset_uuid=dataset,
                    experiment_id=home,
                    name=given.name,
                    digest=given.digest,
                    dataset_source_type="local",
                    dataset_source=given.source,
                    dataset_profile=given.profile,
                )
            _insert(
                connection,
                "inputs",
                input_uuid=link,
                source_type="DATASET",
                source_id=dataset,
                destination_type="RUN",
                destination_id=run_id,
            )
            _insert(connection, "input_tags", input_uuid=link, name=CONTEXT[0], value=CONTEXT[1])

    def delete_tag(self, run_id: str, key: str) -> None:
        with self._changing_run(run_id) as connection:
            connection.execute("DELETE FROM tags WHERE run_uuid = ? AND key = ?", (run_id, key))

    def resume_run(self, run_id: str) -> None:
        with self._changing_run(run_id) as connection:
            connection.execute("UPDATE runs SET status = 'RUNNING' WHERE run_uuid = ?", [run_id])

    def end_run(self, run_id: str, status: str) -> None:
        with self._changing_run(run_id) as connection:
            query = "UPDATE runs SET status = ?, end_time = ? WHERE run_uuid = ?"
            connection.execute(query, (status, _now(), run_id))


def _now() -> int:
    return int(time.time() * 1000)


def _active(connection: sqlite3.Connection, kind: str, key: str, value: str, column: str) -> Any:
    """A column of a run or an experiment, which must not have been deleted meanwhile."""
    query = f"SELECT {column} FROM {kind}s WHERE {key} = ? AND lifecycle_stage = 'active'"
    if (row := connection.execute(query, [value]).fetchone()) is None:
        raise StorageError(
            f"The MLflow {kind} {value} was deleted while it was in use. Restore it, or run again."
        )
    return row[0]


def _insert(connection: sqlite3.Connection, table: str, **row: object) -> None:
    query = f"INSERT INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
    connection.execute(query, [*row.values()])


def _set_tags(connection: sqlite3.Connection, run_id: str, tags: Mapping[str, str]) -> None:
    query = "REPLACE INTO tags (run_uuid, key, value) VALUES (?, ?, ?)"
    connection.executemany(query, [(run_id, *pair) for pair in tags.items()])
