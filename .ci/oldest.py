"""Print pip constraints that hold each dependency to the lowest version that is declared for it."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in [
    *project["dependencies"],
    *extras["dask"],
    *extras["formats"],
    *extras["launchers"],
]:
    bound = re.match(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)", requirement)
    if bound is None:
        raise SystemExit(f"pyproject.toml gives {requirement} no lower bound.")
    print(f"{bound[1]}=={bound[2]}")
