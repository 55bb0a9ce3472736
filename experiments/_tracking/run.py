"""Writing one run."""

import json
import math
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._errors import StorageError, describe
from .._record import Record, safe_key
from .._text import as_text
from .._versions import git_commit, versions
from .local import folder_of
from .model import model_files
from .store import FORMAT, REVISION, Store, StoredRun, this_process

_MAX_TEXT = 5000


@dataclass(frozen=True)
class Run:
    store: Store
    stored: StoredRun

    @property
    def id(self) -> str:
        return self.stored.id

    def log(self, record: Record) -> None:
        from mlflow.entities import Metric, Param, RunTag

        now = int(time.time() * 1000)
        curves = {name: [value] for name, value in record.metrics.items()} | record.curves
        metrics = [
            Metric(safe_key(name), float(value), now, step)
            for name, values in curves.items()
            for step, value in enumerate(values)
            if math.isfinite(value)
        ]
        params = [Param(safe_key(k), v[:_MAX_TEXT]) for k, v in record.params.items()]
        tags = [RunTag(name, text) for name, text in _tag_texts(record.tags).items()]
        with self.store.explaining_errors():
            if metrics or params or tags:
                self.store.client.log_batch(self.id, metrics, params, tags)
            files = record.files | (model_files(record.model) if record.model else {})
            if (home := folder_of(self.stored.artifact_uri)) is not None:
                _write(files, home)
            elif files:
                with tempfile.TemporaryDirectory() as folder:
                    _write(files, Path(folder))
                    self.store.artifacts(self.stored).log_artifacts(folder)

    def log_dataset(self, name: str, digest: str, source: str, profile: Mapping[str, str]) -> None:
        from mlflow.entities import Dataset, DatasetInput, InputTag
        from mlflow.exceptions import MlflowException

        where = json.dumps({"uri": source})
        dataset = Dataset(name, digest, "local", where, profile=json.dumps(profile))
        given = DatasetInput(dataset, [InputTag("mlflow.data.context", "evaluation")])
        with self.store.explaining_errors():
            try:
                self.store.client.log_inputs(self.id, [given])
            except MlflowException as error:
                # Two runs raced to add a new dataset. It is there now, so the loser can link to it.
                if error.error_code != "BAD_REQUEST":
                    raise
                self.store.client.log_inputs(self.id, [given])


def _write(files: Mapping[str, bytes], folder: Path) -> None:
    for parent in {(folder / name).parent for name in files}:
        parent.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)


def _tag_texts(tags: Mapping[str, Any]) -> dict[str, str]:
    return {name: as_text(value)[:_MAX_TEXT] for name, value in tags.items() if value is not None}


@contextmanager
def tracked(
    store: Store,
    experiment_id: str,
    name: str,
    tags: Mapping[str, Any],
    resume: StoredRun | None = None,
) -> Iterator[Run]:
    """A run that ends as finished, as failed with its error, or as killed by Ctrl-C."""
    tags = {
        "format_version": FORMAT,
        "revision": REVISION,
        "phasebench_version": versions()["phasebench"],
        "git_commit": git_commit(),
        "process": this_process(),
        "mlflow.source.name": "phasebench",
        **tags,
    }
    with store.explaining_errors():
        if resume is None:
            made = store.client.create_run(
                experiment_id, tags=_tag_texts(tags), run_name=name[:250]
            )
            run = Run(store, StoredRun.of(made))
        else:
            run = Run(store, resume)
            run.log(Record(tags=tags))
            if "error" in resume.tags:
                store.client.delete_tag(run.id, "error")
            store.client.update_run(run.id, "RUNNING")
    try:
        yield run
    except BaseException as error:
        failed = isinstance(error, Exception)
        # If the store is what failed, the first error is the one to report.
        with suppress(StorageError), store.explaining_errors():
            run.log(Record(tags={"error": describe(error) if failed else "Interrupted."}))
            store.client.set_terminated(run.id, "FAILED" if failed else "KILLED")
        raise
    with store.explaining_errors():
        store.client.set_terminated(run.id)
