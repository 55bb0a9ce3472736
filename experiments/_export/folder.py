"""The folder that `output=` names."""

import os
from pathlib import Path

from .._errors import ExperimentError


def output_folder(output: str | Path) -> Path:
    """Checked before the work, so that none is done in vain."""
    path = Path(output).expanduser()
    nearest = next(each for each in [path, *path.absolute().parents] if os.path.lexists(each))
    if not nearest.is_dir():
        raise ExperimentError(
            f"The output must be a folder, but {nearest} is a file. Name another."
        )
    if not os.access(nearest, os.W_OK):
        raise ExperimentError(f"You may not write to {nearest}. Name another folder.")
    return path
