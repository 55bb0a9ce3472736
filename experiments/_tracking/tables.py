"""Reading an SQLite store directly. MLflow takes seconds to load, and to build 1,000 runs."""

import math
import sqlite3
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any


def _connect(database: Path) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(f"{database.as_uri()}?mode=rw", uri=True, timeout=30))


def experiments(database: Path) -> dict[str, str]:
    query = "SELECT experiment_id, name FROM experiments WHERE lifecycle_stage = 'active'"
    with _connect(database) as connection:
        return {str(key): name for key, name in connection.execute(query)}


def runs(
    database: Path, experiments: Sequence[str], status: str, tags: Mapping[str, str]
) -> Iterator[tuple[Any, ...]]:
    """The fields of each StoredRun, in the order of MLflow's own search."""
    where = f"lifecycle_stage = 'active' AND experiment_id IN ({','.join('?' * len(experiments))})"
    where += " AND status = ?" * bool(status)
    tagged = (
        " AND EXISTS (SELECT 1 FROM tags t WHERE t.run_uuid = r.run_uuid AND key = ? AND value = ?)"
    )
    chosen = f"FROM runs r WHERE {where}{tagged * len(tags)}"
    values = [*map(int, experiments), *filter(None, [status]), *sum(tags.items(), ())]
    with _connect(database) as connection:
        connection.execute("BEGIN")  # All four queries see the same state.
        columns = "run_uuid, name, experiment_id, status, artifact_uri, start_time"
        order = "ORDER BY start_time DESC, run_uuid"
        found = connection.execute(f"SELECT {columns} {chosen} {order}", values).fetchall()

        def by_run(table: str, value: str = "value") -> dict[str, dict[str, Any]]:
            query = f"SELECT run_uuid, key, {value} FROM {table} WHERE run_uuid IN "
            parts: dict[str, dict[str, Any]] = defaultdict(dict)
            for run, key, cell in connection.execute(f"{query}(SELECT run_uuid {chosen})", values):
                parts[run][key] = math.nan if cell is None and table == "latest_metrics" else cell
            return parts

        metrics = by_run("latest_metrics", "CASE WHEN is_nan THEN NULL ELSE value END")
        params, all_tags = by_run("params"), by_run("tags")
    for run, name, experiment, state, uri, started in found:
        yield (
            run,
            name,
            str(experiment),
            state,
            uri,
            params[run],
            metrics[run],
            all_tags[run],
            started,
        )
