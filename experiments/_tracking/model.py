"""A run's model in MLflow's own layout, so that `mlflow.pyfunc.load_model` opens it."""

import shutil
from functools import cache
from pathlib import Path

from .._versions import versions


def save_model(data: Path, destination: Path) -> None:
    """Move the folder `data` into a new model folder."""
    from mlflow import pyfunc
    from mlflow.models import Model

    # pyfunc.save_model would do this too, but first spends a second checking the environment.
    destination.mkdir()
    shutil.move(data, destination / "data")
    model = Model()
    pyfunc.add_to_model(model, loader_module="phasebench.experiments", data="data")
    model.save(str(destination / "MLmodel"))
    (destination / "requirements.txt").write_text(_requirements())


@cache
def _requirements() -> str:
    # phasebench is not on PyPI: a tool that installed it by name would fetch a stranger's package.
    pins = {name: version for name, version in versions().items() if name != "phasebench"}
    lines = [f"{name}=={version.partition('+')[0]}" for name, version in pins.items()]
    return "\n".join([f"# and phasebench {versions()['phasebench']}", *lines, ""])
