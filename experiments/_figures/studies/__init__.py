"""The figures of the published studies, by the names that `figures=[...]` takes."""

from ....features import Recurrence
from ....features.studies import Poincare, Voxel
from ..needs import SIGNALS, Offer, features, measures
from . import emg, ica, poincare, voxel

_POINCARE = (SIGNALS, features("poincare", Poincare))
_VOXEL = (SIGNALS, features("voxel", Voxel))

FIGURES = {
    "return_maps": Offer(poincare.return_maps, *_POINCARE),
    "complementary_plots": Offer(poincare.complementary_plots, *_POINCARE),
    "section_search": Offer(poincare.section_search, *_POINCARE),
    "count_against_radius": Offer(poincare.count_against_radius, *_POINCARE),
    "poincare_scatter": Offer(
        poincare.feature_scatter, measures("poincare.ncpsp4", "poincare.mppsp4")
    ),
    "decision_tree": Offer(poincare.decision_tree),
    "voxel_trajectories": Offer(voxel.trajectories, *_VOXEL),
    "box_signals": Offer(voxel.box_signals, *_VOXEL),
    "voxel_histograms": Offer(voxel.histograms, *_VOXEL),
    "accuracy_by_window": Offer(voxel.accuracy_by_window, *_VOXEL),
    "energy_by_rank": Offer(ica.energy_by_rank, measures("ica.share_source")),
    "mutual_information": Offer(emg.mutual_information_curves, SIGNALS),
    "recurrence_plots": Offer(emg.recurrence_plots, SIGNALS, features("recurrence", Recurrence)),
    "manova": Offer(emg.manova_table),
    "feature_means": Offer(emg.feature_means),
}

__all__ = ["FIGURES"]
