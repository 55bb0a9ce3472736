"""`phasebench predict`."""

from pathlib import Path

from .._errors import ExperimentError
from .._files import output_path, write_atomically
from .._result import Result
from .._runs.model import load_model
from .._tables import to_csv, to_text
from .._tracking.store import Store


def predict(run_id: str, *files: str | Path, output: str | Path | None = None) -> Result:
    """Apply a run's reader settings, preprocessing, features and model to new recordings."""
    path = output_path(output, (".csv",))
    store = Store.open(create=False)
    run = store.get(run_id)
    if run.tags["kind"] != "classify" or run.status != "FINISHED":
        raise ExperimentError(
            f"Run {run_id} ({run.tags['kind']}, {run.status.lower()}) holds no classifier. "
            "Give the id of one finished run of a model."
        )
    with store.fetch(run, "model/data") as folder:
        table = load_model(folder).predict(files)
    if path is not None:
        write_atomically(path, to_csv(table))
    return Result(table, to_text(table), run.id)
