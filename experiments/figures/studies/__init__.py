"""The figures of the published studies, by the names that `figures=[...]` takes."""

from collections.abc import Callable

import pandas as pd
from matplotlib.figure import Figure

from .._evidence import Evidence
from . import _emg, _ica, _poincare, _voxel

FIGURES: dict[str, Callable[[Evidence], Figure | pd.DataFrame | None]] = {
    "return_maps": _poincare.return_maps,
    "complementary_plots": _poincare.complementary_plots,
    "section_search": _poincare.section_search,
    "count_against_radius": _poincare.count_against_radius,
    "poincare_scatter": _poincare.feature_scatter,
    "decision_tree": _poincare.decision_tree,
    "voxel_trajectories": _voxel.trajectories,
    "box_signals": _voxel.box_signals,
    "voxel_histograms": _voxel.histograms,
    "accuracy_by_window": _voxel.accuracy_by_window,
    "scalp_maps": _ica.scalp_maps,
    "energy_by_rank": _ica.energy_by_rank,
    "mutual_information": _emg.mutual_information_curves,
    "recurrence_plots": _emg.recurrence_plots,
    "manova": _emg.manova_table,
    "feature_means": _emg.feature_means,
}

__all__ = ["FIGURES"]
