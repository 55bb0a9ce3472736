"""Other libraries' versions of each measure, called with the settings that ours get."""

import os
import warnings
from typing import Any

import accrqa
import antropy
import neurokit2
import numpy as np
from numpy.typing import NDArray

# accrqa loads OpenMP at its first call, too late for threadpoolctl to limit it.
os.environ["OMP_NUM_THREADS"] = "1"

Signal = NDArray[np.float64]
DIM, DELAY, THEILER, STEPS, LAGS = 3, 4, 20, 20, 50
BANDS = (1, 4), (4, 8), (8, 13), (13, 30), (30, 45)


def accrqa_rqa(x: Signal, radius: float) -> list[float]:
    """RR, DET, L, ENTR, LAM, TT and Vmax. Its diagonal lines include the main one."""
    settings = (
        np.ascontiguousarray(x),
        DELAY,
        DIM,
        2,
        float(radius),
        accrqa.accrqaDistance("euclidean"),
    )
    options = {"comp_platform": accrqa.accrqaCompPlatform("cpu"), "tidy_data": False}
    det, mean, _, entropy, rate = accrqa.DET(*settings, **options).ravel()
    # The entropy here would be that of the vertical lines, which we do not compute.
    lam, trapping, longest, *_ = accrqa.LAM(*settings, calculate_ENTR=False, **options).ravel()
    return [rate, det, mean, entropy, lam, trapping, longest]


# Peers that extraction.py does not call are imported late, or it would be timed loading them.
def pyunicorn_rqa(x: Signal, metric: str, **threshold: float) -> list[float]:
    from pyunicorn.timeseries import RecurrencePlot

    norm = "supremum" if metric == "maximum" else metric
    return _measures(
        RecurrencePlot(x, dim=DIM, tau=DELAY, metric=norm, silence_level=2, **threshold)
    )


def pyunicorn_joint(x: Signal, y: Signal, radius: float) -> list[float]:
    from pyunicorn.timeseries import JointRecurrencePlot

    both = {"metric": "euclidean", "dim": DIM, "tau": DELAY, "threshold": radius}
    settings = {name: (value, value) for name, value in both.items()}
    return _measures(JointRecurrencePlot(x, y, silence_level=2, **settings))


def pyunicorn_cross(x: Signal, y: Signal, **threshold: float) -> Any:
    """The plot, of which pyunicorn measures the rate alone."""
    from pyunicorn.timeseries import CrossRecurrencePlot

    return CrossRecurrencePlot(x, y, "euclidean", dim=DIM, tau=DELAY, silence_level=2, **threshold)


def _measures(plot: Any) -> list[float]:
    return [
        plot.recurrence_rate(),
        plot.determinism(2),
        plot.average_diaglength(2),
        plot.max_diaglength(),
        1 / plot.max_diaglength(),
        plot.diag_entropy(2),
        plot.laminarity(2),
        plot.trapping_time(2),
        plot.max_vertlength(),
    ]


def rosenstein(x: Signal) -> float:
    return neurokit2.complexity_lyapunov(
        x, DELAY, DIM, separation=THEILER - 1, len_trajectory=STEPS
    )[0]


def correlation_dimension(x: Signal) -> float:
    # Its default radii change with the unit of x.
    return neurokit2.fractal_correlation(x, DELAY, DIM, radius="nolds")[0]


def delay(x: Signal) -> int:
    return neurokit2.complexity_delay(x, delay_max=LAGS, method="fraser1986")[0]


def false_neighbours(x: Signal) -> Signal:
    """The shares by Kennel's first test. Its second test uses another norm than his."""
    return neurokit2.complexity_dimension(x, DELAY, 10, method="fnn", window=9)[1]["f1"]


def multiscale_entropy(x: Signal) -> Signal:
    options = {"scale": [1, 2, 3, 4, 5], "dimension": 2, "tolerance": 0.2 * x.std()}
    return neurokit2.entropy_multiscale(x, **options)[1]["Value"]


def lempel_ziv(x: Signal) -> float:
    return antropy.lziv_complexity(x > np.median(x), normalize=True)


def permutation_entropy(x: Signal) -> float:
    return antropy.perm_entropy(x, normalize=True)


def fuzzy_entropy(x: Signal) -> float:
    return neurokit2.entropy_fuzzy(x, tolerance=0.2 * x.std())[0]


def dispersion_entropy(x: Signal) -> float:
    # By default it divides bits by nats.
    return neurokit2.entropy_dispersion(x, base=np.e)[0]


def connectivity(window: Signal, sfreq: float) -> Signal:
    """Measures x bands x pairs of one window, whose segments of a second stand for epochs."""
    from mne_connectivity import spectral_connectivity_epochs

    size = round(sfreq)
    segments = np.lib.stride_tricks.sliding_window_view(window, size, axis=1)[:, :: size // 2]
    low, high = zip(*BANDS, strict=True)
    found = spectral_connectivity_epochs(
        segments.transpose(1, 0, 2),
        method=["coh", "plv", "wpli"],
        indices=np.triu_indices(len(window), 1),
        sfreq=sfreq,
        mode="fourier",
        fmin=low,
        fmax=high,
        faverage=True,
        verbose="error",
    )
    return np.array([each.get_data().T for each in found])


def log_covariance(filtered: Signal, shrinkage: float) -> Signal:
    """Windows x channels x channels."""
    from pyriemann.estimation import Covariances, Shrinkage
    from pyriemann.geometry.base import logm

    return logm(Shrinkage(shrinkage).fit_transform(Covariances("scm").fit_transform(filtered)))


def aperiodic(hertz: Signal, density: Signal, fit_range: list[float]) -> list[float]:
    """Exponent, offset and highest peak by the robust fit with which fooof begins."""
    with warnings.catch_warnings(record=True):  # It announces its successor at each import.
        from fooof import FOOOF

    model = FOOOF(verbose=False)
    model.add_data(hertz, density, fit_range)
    offset, exponent = model._robust_ap_fit(model.freqs, model.power_spectrum)
    flattened = model.power_spectrum + exponent * np.log10(model.freqs)
    return [exponent, offset, model.freqs[flattened.argmax()]]
