"""Other libraries' versions of each measure, called with the settings that ours get."""

import os

import accrqa
import antropy
import neurokit2
import numpy as np
from numpy.typing import NDArray

# accrqa loads OpenMP at its first call, too late for threadpoolctl to limit it.
os.environ["OMP_NUM_THREADS"] = "1"

Signal = NDArray[np.float64]
DIM, DELAY, THEILER, STEPS, LAGS = 3, 4, 20, 20, 50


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


def pyunicorn_rqa(x: Signal, metric: str, **threshold: float) -> list[float]:
    from pyunicorn.timeseries import RecurrencePlot

    norm = "supremum" if metric == "maximum" else metric
    plot = RecurrencePlot(x, dim=DIM, tau=DELAY, metric=norm, silence_level=2, **threshold)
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
