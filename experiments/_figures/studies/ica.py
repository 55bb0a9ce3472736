"""Figures of the ICA study."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from scipy.interpolate import RBFInterpolator

from ....features.studies import ICA
from ....features.studies._ica import BANDS
from ..evidence import Evidence
from .shared import colours, draw_means, feature_set, labels, panels

MAPPED = ("correlation", "envelope_correlation", "share", *BANDS)
LEAST_ELECTRODES = 4


def _positions(channels: tuple[str, ...]) -> dict[str, tuple[float, float]]:
    """Where the channels with standard names lie, seen from above; the head's rim is at 1."""
    import mne

    montage = mne.channels.make_standard_montage("easycap-M1").get_positions()["ch_pos"]
    known = {name.casefold(): place for name, place in montage.items()}
    known |= {"t3": known["t7"], "t4": known["t8"], "t5": known["p7"], "t6": known["p8"]}
    positions = {}
    for channel in channels:
        place = known.get(channel.casefold().removeprefix("eeg").strip(" _-").split("-")[0])
        if place is not None:
            x, y, z = place
            radius, angle = np.arctan2(np.hypot(x, y), z) / np.radians(115), np.arctan2(y, x)
            positions[channel] = (radius * np.cos(angle), radius * np.sin(angle))
    # Two channels at one place, such as Fp1-F7 and Fp1-F3, cannot be mapped.
    return positions if len(set(positions.values())) == len(positions) else {}


def _draw_head(axes: Axes, places: NDArray, values: NDArray, limit: float) -> AxesImage:
    known = np.isfinite(values)
    grid = np.stack(np.meshgrid(*2 * [np.linspace(-1, 1, 80)]), axis=-1)
    spread = RBFInterpolator(places[known], values[known], kernel="linear", degree=0)
    surface = spread(grid.reshape(-1, 2)).reshape(grid.shape[:2])
    image = axes.imshow(
        surface, "RdBu_r", vmin=-limit, vmax=limit, origin="lower", extent=(-1, 1, -1, 1)
    )
    image.set_clip_path(axes.add_patch(Circle((0, 0), 1, fill=False)))
    axes.plot([-0.12, 0, 0.12], [0.99, 1.12, 0.99], "k", lw=1)
    axes.plot(*places[known].T, "k.", ms=2)
    axes.set(xlim=(-1.05, 1.05), ylim=(-1.05, 1.15))
    return image


def scalp_maps(evidence: Evidence) -> Figure | None:
    """The group difference of the source at each channel; a ring marks corrected p < 0.05."""
    found, classes = feature_set(evidence, ICA), labels(evidence)
    if not found or len(classes) < 2:
        return None
    positions = _positions(next(iter(evidence.examples().values())).channels)
    places = np.array(list(positions.values()))
    base = next((label for label in classes if label.casefold() == "control"), classes[0])
    maps = {}
    for label in [label for label in classes if label != base]:
        for measure in MAPPED:
            rows = evidence.statistics.reindex([f"{found[0]}.{measure}.{c}" for c in positions])
            spread = np.sqrt((rows[f"sd.{label}"] ** 2 + rows[f"sd.{base}"] ** 2) / 2)
            effect = (rows[f"mean.{label}"] - rows[f"mean.{base}"]) / spread.where(spread > 0)
            if effect.count() >= LEAST_ELECTRODES:
                title = measure.replace("_", " ") + (f"\n{label}" if len(classes) > 2 else "")
                maps[title] = effect.to_numpy(), (rows["p_fdr"] < 0.05).to_numpy()
    if not maps:
        return None

    figure, grid = panels(-(-len(maps) // 4), 4, 2.1)
    limit = max(1.0, *(np.nanmax(np.abs(effect)) for effect, _ in maps.values()))
    for axes in grid.flat:
        axes.set_axis_off()
    for axes, (title, (effect, significant)) in zip(grid.flat, maps.items(), strict=False):
        image = _draw_head(axes, places, effect, limit)
        axes.plot(*places[significant].T, "ko", mfc="none", ms=8)
        axes.set_title(title)
    other = next(label for label in classes if label != base) if len(classes) == 2 else "class"
    figure.colorbar(image, ax=grid, shrink=0.7, label=f"{other} − {base}, in SDs")
    return figure


def energy_by_rank(evidence: Evidence) -> Figure | None:
    """Each source's share of the energy, by its rank: mean and standard error over subjects."""
    found = feature_set(evidence, ICA)
    shares = evidence.means.filter(like=f"{found[0]}.share_source") if found else pd.DataFrame()
    if shares.empty:
        return None
    figure, grid = panels(1, 2, 3.6)
    ranks = np.arange(1, shares.shape[1] + 1)
    tables = {"Share of the energy": shares, "Share up to this rank": shares.cumsum(axis=1)}
    for axes, (name, table) in zip(grid.flat, tables.items(), strict=True):
        draw_means(axes, ranks, dict(list(table.groupby("label"))), colours(evidence))
        axes.set(xlabel="Source rank", ylabel=name, ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    grid[0, 0].legend()
    return figure
