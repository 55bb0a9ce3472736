"""Reading an SQLite store directly. MLflow takes seconds to load, and to build 1,000 runs."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from .client import ID_LENGTH, Client
from .local import connect, uri_of
from .stored import Experiment, StoredRun

_ACTIVE = "lifecycle_stage = 'active'"
_TAGGED = "EXISTS (SELECT 1 FROM tags t WHERE t.run_uuid = r.run_uuid AND key = ? AND value = ?)"


class Reader(Client):
    def __init__(self, database: Path) -> None:
        super().__init__(uri_of(database))
        self._database = database

    def _rows(self, query: str, *values: object) -> list[Any]:
        with connect(self._database) as connection:
            return connection.execute(query, values).fetchall()

    def experiments(self) -> dict[str, str]:
        rows = self._rows(f"SELECT experiment_id, name FROM experiments WHERE {_ACTIVE}")
        return {str(key): name for key, name in rows}

    def experiment(self, name: str) -> Experiment | None:
        rows = self._rows(f"SELECT experiment_id, {_ACTIVE} FROM experiments WHERE name = ?", name)
        return Experiment(str(rows[0][0]), bool(rows[0][1])) if rows else None

    def experiment_tags(self, experiment_id: str) -> Mapping[str, str]:
        query = "SELECT key, value FROM experiment_tags WHERE experiment_id = ?"
        return dict(self._rows(query, experiment_id))

    def runs(
        self, experiments: Sequence[str], status: str, tags: Mapping[str, str]
    ) -> list[StoredRun]:
        clauses = [_ACTIVE, f"experiment_id IN ({','.join('?' * len(experiments))})"]
        clauses += ["status = ?"] * bool(status) + [_TAGGED] * len(tags)
        values = [*experiments, *filter(None, [status]), *sum(tags.items(), ())]
        return self._runs(" AND ".join(clauses), values)

    def runs_with_id(self, digits: str) -> list[StoredRun]:
        if len(digits) == ID_LENGTH:
            return self._runs("run_uuid = ?", [digits])
        homes = f"SELECT experiment_id FROM experiments WHERE {_ACTIVE}"
        where = f"run_uuid LIKE ? AND {_ACTIVE} AND experiment_id IN ({homes})"
        return self._runs(where, [f"{digits}%"])

    def _runs(self, where: str, values: Sequence[object]) -> list[StoredRun]:
        """In the order of MLflow's own search."""
        chosen = f"FROM runs r WHERE {where}"

        def by_run(table: str, value: str = "value") -> dict[str, dict[str, Any]]:
            query = f"SELECT run_uuid, key, {value} FROM {table} WHERE run_uuid IN "
            parts: dict[str, dict[str, Any]] = defaultdict(dict)
            for run, key, cell in connection.execute(f"{query}(SELECT run_uuid {chosen})", values):
                parts[run][key] = math.nan if cell is None and table == "latest_metrics" else cell
            return parts

        with connect(self._database) as connection:
            connection.execute("BEGIN")  # All four queries see the same state.
            columns = "run_uuid, name, experiment_id, status, artifact_uri, start_time"
            order = "ORDER BY start_time DESC, run_uuid"
            found = connection.execute(f"SELECT {columns} {chosen} {order}", values).fetchall()
            metrics = by_run("latest_metrics", "CASE WHEN is_nan THEN NULL ELSE value END")
            params, tags = by_run("params"), by_run("tags")
        return [
            StoredRun(run, name, str(home), status, uri, params[run], metrics[run], tags[run], time)
            for run, name, home, status, uri, time in found
        ]
