"""The file that a command is asked to write."""

from pathlib import Path

from .._errors import ExperimentError


def output_path(output: str | Path | None, suffixes: tuple[str, ...]) -> Path | None:
    """Checked before the work, so that none is done in vain."""
    if output is None:
        return None
    path = Path(output).expanduser()
    if path.suffix.lower() not in suffixes or path.is_dir():
        raise ExperimentError(f"output must be a file ending in {' or '.join(suffixes)}: {path}")
    return path
