"""A store in an SQLite file: creating it safely, and following it when its folder moves."""

import re
import sqlite3
import uuid
from contextlib import closing
from functools import cache
from importlib.metadata import version
from pathlib import Path
from urllib.parse import quote, unquote, urlparse
from urllib.request import url2pathname

from .._hashing import key_of

_LOCATIONS = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
)


@cache
def _unquotes_paths() -> bool:
    """SQLAlchemy does from 2.1 on. Before, a percent sign in a path stands for itself."""
    return not version("sqlalchemy").startswith("2.0.")


def uri_of(database: Path) -> str:
    path = database.as_posix()
    quoted = path.replace("%", quote("%")).replace("?", quote("?"))
    return "sqlite:///" + (quoted if _unquotes_paths() else path)


def database_of(uri: str) -> Path | None:
    if not uri.startswith("sqlite:///"):
        return None
    path = uri.removeprefix("sqlite:///").partition("?")[0]
    return Path(unquote(path) if _unquotes_paths() else path).absolute()


def connect(database: Path) -> closing[sqlite3.Connection]:
    """Unlike `sqlite3.connect`, it leaves no empty file where the store has gone."""
    return closing(sqlite3.connect(f"{database.as_uri()}?mode=rw", uri=True, timeout=30))


def folder_of(location: str) -> Path | None:
    """Where artifacts lie, if that is on this machine."""
    url = urlparse(location)
    if url.scheme == "file":
        return Path(url2pathname(url.path))
    return Path(location) if Path(location).is_absolute() else None


def create(database: Path) -> None:
    """Build the tables under another name, so that a kill never leaves half a store."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    partial = database.with_name(f"{database.name}.{uuid.uuid4().hex}.partial")
    try:
        SqlAlchemyStore(uri_of(partial), (database.parent / "mlruns").as_uri()).engine.dispose()
        partial.replace(database)
    finally:
        partial.unlink(missing_ok=True)


def artifact_folder(database: Path, experiment: str) -> Path:
    safe = re.sub(r"[^\w-]", "_", experiment)[:40]
    return database.parent / "mlruns" / f"{safe}-{key_of(experiment)[:6]}"


def follow_move(database: Path) -> None:
    """MLflow stores absolute paths. Point them at the artifacts that now lie beside the store."""
    with connect(database) as connection, connection:
        for (old,) in connection.execute("SELECT artifact_location FROM experiments").fetchall():
            if (was := folder_of(old)) is None:
                continue
            now = database.parent / "mlruns" / was.name
            if was.parent.name != "mlruns" or was == now or not now.is_dir():
                continue
            if was.exists() and not _is_copy(was, now):
                continue
            for table, column in _LOCATIONS:
                connection.execute(
                    f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                    f"WHERE {column} = :old OR substr({column}, 1, length(:old) + 1) = :old || '/'",
                    {"old": old, "new": now.as_uri()},
                )


def _is_copy(was: Path, now: Path) -> bool:
    """Whether the old place lies beside a store of its own, which these runs must not write to."""
    return not was.samefile(now) and any(was.parent.parent.glob("*.db"))
