"""The figures of the published studies, by the names that `figures=[...]` takes."""

from collections.abc import Callable

import pandas as pd
from matplotlib.figure import Figure

from ..evidence import Evidence
from . import emg, ica, poincare, voxel

FIGURES: dict[str, Callable[[Evidence], Figure | pd.DataFrame | None]] = {
    "return_maps": poincare.return_maps,
    "complementary_plots": poincare.complementary_plots,
    "section_search": poincare.section_search,
    "count_against_radius": poincare.count_against_radius,
    "poincare_scatter": poincare.feature_scatter,
    "decision_tree": poincare.decision_tree,
    "voxel_trajectories": voxel.trajectories,
    "box_signals": voxel.box_signals,
    "voxel_histograms": voxel.histograms,
    "accuracy_by_window": voxel.accuracy_by_window,
    "scalp_maps": ica.scalp_maps,
    "energy_by_rank": ica.energy_by_rank,
    "mutual_information": emg.mutual_information_curves,
    "recurrence_plots": emg.recurrence_plots,
    "manova": emg.manova_table,
    "feature_means": emg.feature_means,
}

__all__ = ["FIGURES"]
