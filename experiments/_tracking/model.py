"""A run's model in MLflow's own layout, so that `mlflow.pyfunc.load_model` opens it."""

from collections.abc import Mapping
from functools import cache

from .._versions import versions


def model_files(data: Mapping[str, bytes]) -> dict[str, bytes]:
    """The artifacts of a model whose folder `data` holds these files."""
    from mlflow import pyfunc
    from mlflow.models import Model

    # pyfunc.save_model would do this too, but first spends a second checking the environment.
    model = Model()
    pyfunc.add_to_model(model, loader_module="phasebench.experiments", data="data")
    files = {f"model/data/{name}": content for name, content in data.items()}
    files["model/MLmodel"] = model.to_yaml().encode()
    files["model/requirements.txt"] = _requirements().encode()
    return files


@cache
def _requirements() -> str:
    # phasebench is not on PyPI: a tool that installed it by name would fetch a stranger's package.
    pins = {name: version for name, version in versions().items() if name != "phasebench"}
    lines = [f"{name}=={version.partition('+')[0]}" for name, version in pins.items()]
    return "\n".join([f"# and phasebench {versions()['phasebench']}", *lines, ""])
