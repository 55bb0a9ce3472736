"""The figures that `figures=[...]` takes, by name."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from .._errors import ExperimentError, unknown
from . import scalp, studies
from .evidence import Evidence
from .needs import Need, Offer, Outline
from .positions import LEAST_ELECTRODES


def _scalp_maps(evidence: Evidence) -> Figure | None:
    """Each measure over the scalp; a ring, or a pair's thick line, marks a corrected p < 0.05."""
    return scalp.scalp_maps(evidence.statistics, evidence.columns, evidence.places)


_PLACES = Need(
    f"{LEAST_ELECTRODES} channels with 10-20 names, or with positions in their files",
    lambda run: bool(run.places()),
)
_BY_CHANNEL = Need(
    f"a measure with a value at each of {LEAST_ELECTRODES} channels, as features=bandpower has",
    lambda run: bool(scalp.mappable(run.columns(), run.places())),
)
FIGURES = {"scalp_maps": Offer(_scalp_maps, _PLACES, _BY_CHANNEL), **studies.FIGURES}


def check_figures(names: Sequence[str], outline: Outline) -> None:
    for name in names:
        if name not in FIGURES:
            raise unknown("figure", name, FIGURES)
    lacking = {name: what for name in names if (what := FIGURES[name].lacks(outline))}
    if lacking:
        lines = [f"The figure {name} needs {what}." for name, what in lacking.items()]
        others = ",".join(name for name in names if name not in lacking)
        raise ExperimentError("\n".join([*lines, f"To go on without, add 'figures=[{others}]'."]))
