"""The figures of the published studies, by the names that `figures=[...]` takes."""

from ....features import Recurrence
from ....features.studies import ICA, Poincare, Voxel
from ..head.positions import LEAST_ELECTRODES
from ..offers.needs import SIGNALS, Need, Offer, features, measures
from . import emg, ica, paths, poincare, tree, voxel
from .shared import channels_of

_POINCARE = (SIGNALS, features("poincare", Poincare))
_VOXEL = (SIGNALS, features("voxel", Voxel))
_ICA = (SIGNALS, features("ica", ICA))
_PLACES = Need(
    f"{LEAST_ELECTRODES} channels with 10-20 names, or with positions in their files",
    lambda run: bool(run.places()),
)
_TWO_ANGLES = Need(
    "the column poincare.mppsp4 of two channels, of features=poincare",
    lambda run: len(channels_of(run.columns(), poincare.ANGLE)) > 1,
)

FIGURES = {
    "return_maps": Offer(paths.return_maps, *_POINCARE),
    "section_points": Offer(paths.points_over_time, *_POINCARE),
    "complementary_plots": Offer(paths.complementary_plots, *_POINCARE),
    "section_search": Offer(poincare.section_search, *_POINCARE),
    "count_against_radius": Offer(poincare.count_against_radius, *_POINCARE),
    "poincare_scatter": Offer(poincare.feature_scatter, measures(poincare.COUNT, poincare.ANGLE)),
    "poincare_channels": Offer(poincare.channel_scatter, _TWO_ANGLES),
    "decision_tree": Offer(tree.decision_tree),
    "voxel_trajectories": Offer(voxel.trajectories, *_VOXEL),
    "box_signals": Offer(voxel.box_signals, *_VOXEL),
    "voxel_histograms": Offer(voxel.histograms, *_VOXEL),
    "accuracy_by_window": Offer(voxel.accuracy_by_window, *_VOXEL),
    "voxel_differences": Offer(voxel.differences, *_VOXEL),
    "energy_by_rank": Offer(ica.energy_by_rank, measures("ica.share_source")),
    "source_correlations": Offer(ica.source_correlations, *_ICA),
    "source_map": Offer(ica.source_map, *_ICA, _PLACES),
    "mutual_information": Offer(emg.mutual_information_curves, SIGNALS),
    "recurrence_plots": Offer(emg.recurrence_plots, SIGNALS, features("recurrence", Recurrence)),
    "manova": Offer(emg.manova_table),
    "manova_by_channel": Offer(emg.manova_by_channel),
    "feature_means": Offer(emg.feature_means),
    "means_by_channel": Offer(emg.means_by_channel),
}

__all__ = ["FIGURES"]
