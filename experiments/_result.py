"""What a command returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Result:
    """A command's table. `print(result)` shows what the command line shows."""

    table: pd.DataFrame
    text: str
    run_id: str | None = None
    """The run that holds the whole: a sweep's or a search's parent, a comparison, or a lone run."""
    ok: bool = True
    """False where the command line would exit with a failure."""

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return self.text
