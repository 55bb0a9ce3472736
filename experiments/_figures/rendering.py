"""Figures and tables as files that a report can embed."""

import base64
import inspect
import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure

from .._tables import to_csv


@dataclass(frozen=True)
class Exhibit:
    file: str
    caption: str
    content: bytes
    table: pd.DataFrame | None = None
    width: int = 0
    """In CSS pixels."""

    @property
    def data_uri(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.content).decode()


@contextmanager
def drawing() -> Iterator[None]:
    """The house style. Mathtext is off, so that a $ in a label stays a $."""
    style = {
        "text.parse_math": False,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "font.size": 9,
        "legend.frameon": False,
    }
    with mpl.rc_context(style), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def exhibit(name: str, caption: str, drawn: Figure | pd.DataFrame, simulated: bool) -> Exhibit:
    if isinstance(drawn, pd.DataFrame):
        table = drawn.reset_index() if any(drawn.index.names) else drawn
        return Exhibit(f"tables/{name}.csv", caption, to_csv(table), table)
    if simulated:
        # Just below the figure's edge; the tight bounding box makes room for it.
        drawn.text(1, 0, "Simulated data", ha="right", va="top", color="#b3261e", size=8)
    buffer = io.BytesIO()
    drawn.savefig(buffer, format="png", dpi=130, bbox_inches="tight" if simulated else None)
    width = int(drawn.get_figwidth() * 96)
    return Exhibit(f"figures/{name}.png", caption, buffer.getvalue(), width=width)


def plain_log_axis(axis: mpl.axis.Axis) -> None:
    """Log axes label their ticks in mathtext, which is off."""
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")


def draw_exhibit(name: str, simulated: bool, draw: Callable, *arguments: object) -> Exhibit | None:
    """The caption is the first line of the docstring of `draw`."""
    drawn = draw(*arguments)
    caption = (inspect.getdoc(draw) or "").partition("\n")[0]
    return None if drawn is None else exhibit(name, caption, drawn, simulated)
