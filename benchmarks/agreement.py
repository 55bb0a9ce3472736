"""Every measure against another library, on real recordings and on integers with ties."""

import sys
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import antropy
import mne
import nolds
import numpy as np
import peers
import set_agreement
from numpy.typing import ArrayLike
from peers import DELAY, DIM, LAGS, STEPS, THEILER, Signal
from scipy.io import loadmat
from scipy.stats import entropy
from sklearn.metrics import mutual_info_score
from timing import require_data, table

from phasebench import features

SAMPLES = 1500
TOLERANCE = 1e-6
Pair = tuple[str, str, ArrayLike, ArrayLike]


def bonn(name: str) -> Signal:
    return np.loadtxt(next(require_data("bonn").rglob(f"{name}.txt")))


def signals() -> dict[str, Signal]:
    adhd = loadmat(next(require_data("adhd_nasrabadi").rglob("v1p.mat")))["v1p"]
    edf = mne.io.read_raw_edf(min(require_data("eegmat").rglob("*.edf")), verbose="error")
    emg = np.loadtxt(
        max(require_data("emg_contraction_intensity").rglob("*_R1.csv")), delimiter=","
    )
    noise = np.random.default_rng(0).normal(size=SAMPLES + 4)
    found = {
        "bonn Z001": bonn("Z001"),
        "bonn S001": bonn("S001"),
        "adhd_nasrabadi v1p": adhd[:, 4],
        "eegmat": edf.get_data(0, units="uV")[0],
        "EMG": emg[:, 0],
        "simulated integers": np.round(2 * np.convolve(noise, np.ones(5), "valid")),
    }
    return {name: x[:SAMPLES].astype(np.float64) for name, x in found.items()}


def recurrence_pairs(x: Signal) -> Iterator[Pair]:
    # pyunicorn works in float32. A whole radius puts pairs of integers exactly on it.
    single = x.astype(np.float32).astype(np.float64)
    radius = float(np.float32(np.round(0.8 * x.std()) or 0.8 * x.std()))
    rqa = partial(features.rqa, single, DIM, DELAY)
    for metric in ("euclidean", "maximum", "manhattan"):
        yield (
            "RQA, three norms",
            "pyunicorn",
            rqa(radius, metric),
            peers.pyunicorn_rqa(single, metric, threshold=radius),
        )
    yield (
        "RQA at a target rate",
        "pyunicorn",
        rqa(0.05, radius_unit="rr"),
        peers.pyunicorn_rqa(single, "euclidean", recurrence_rate=0.05),
    )
    ours = features.rqa(x, DIM, DELAY, 0.8 * x.std(), theiler=0)
    shared = ours.rr, ours.det, ours.l_mean, ours.entr, ours.lam, ours.tt, ours.v_max
    yield "RQA with the main diagonal", "accrqa", shared, peers.accrqa_rqa(x, 0.8 * x.std())


def two_signal_pairs(x: Signal) -> Iterator[Pair]:
    single = x.astype(np.float32).astype(np.float64)
    first, second = np.split(single, 2)
    radius = float(np.float32(np.round(0.8 * x.std()) or 0.8 * x.std()))
    ours = features.joint_rqa(first, second, DIM, DELAY, 2 * radius)
    yield "Joint RQA", "pyunicorn", ours, peers.pyunicorn_joint(first, second, 2 * radius)
    for size, unit, key in ((radius, "absolute", "threshold"), (0.05, "rr", "recurrence_rate")):
        ours = features.cross_rqa(first, second[9:], DIM, DELAY, size, radius_unit=unit)
        plot = peers.pyunicorn_cross(first, second[9:], **{key: size})
        theirs = [plot.cross_recurrence_rate(), *line_measures(plot.CR)]
        yield "Cross RQA", "pyunicorn's matrix", ours, theirs


def line_measures(plot: np.ndarray) -> list[float]:
    """All of RQA but the rate, from a whole matrix."""

    def lengths(lines: Iterable[np.ndarray]) -> np.ndarray:
        edges = np.flatnonzero(np.diff(np.concatenate([[0], *(np.append(s, 0) for s in lines)])))
        return edges[1::2] - edges[::2]

    diagonal = lengths(plot.diagonal(k) for k in range(-len(plot), plot.shape[1]))
    vertical = lengths(plot)
    long, tall = diagonal[diagonal > 1], vertical[vertical > 1]
    return [
        *(long.sum() / plot.sum(), long.mean(), diagonal.max(), 1 / diagonal.max()),
        entropy(np.bincount(long)),
        *(tall.sum() / plot.sum(), tall.mean(), vertical.max()),
    ]


def embedding_pairs(x: Signal) -> Iterator[Pair]:
    yield (
        "Rosenstein",
        "nolds",
        features.lyapunov_rosenstein(x, DIM, DELAY, THEILER, STEPS),
        nolds.lyap_r(x, DIM, DELAY, THEILER - 1, trajectory_len=STEPS, fit="poly"),
    )
    yield (
        "Correlation dimension",
        "neurokit2",
        features.correlation_dimension(x, DIM, DELAY),
        peers.correlation_dimension(x),
    )
    bins = np.digitize(x, np.linspace(x.min(), x.max(), 17)[1:-1] - 1e-12 * np.ptp(x))
    curve = [mutual_info_score(bins[: len(x) - lag], bins[lag:]) for lag in range(LAGS + 1)]
    yield "Mutual information", "scikit-learn", features.mutual_information(x, LAGS), curve
    # neurokit2 leaves the choice among equally near neighbours to its tree.
    untied = x + np.random.default_rng(0).normal(scale=1e-3 * x.std(), size=len(x))
    yield (
        "False neighbours, ties broken by noise",
        "neurokit2",
        features.false_neighbours(untied, DELAY, size=None),
        peers.false_neighbours(untied),
    )


def other_pairs(x: Signal) -> Iterator[Pair]:
    for tolerance in (0.2 * x.std(), np.ceil(0.2 * x.std())):
        yield (
            "Sample entropy",
            "nolds",
            features.sample_entropy(x, 2, tolerance),
            nolds.sampen(x, 2, tolerance, closed=True),
        )
        yield (
            "Approximate entropy",
            "antropy",
            features.approximate_entropy(x, 2, tolerance),
            antropy.app_entropy(x, 2, tolerance),
        )
    for order in (3, 5):
        yield (
            "Permutation entropy",
            "antropy",
            features.permutation_entropy(x, order, 2),
            antropy.perm_entropy(x, order, 2, normalize=True),
        )
    plain: list[tuple[str, str, Callable, Callable]] = [
        ("Multiscale entropy", "neurokit2", features.multiscale_entropy, peers.multiscale_entropy),
        ("Fuzzy entropy", "neurokit2", features.fuzzy_entropy, peers.fuzzy_entropy),
        ("Dispersion entropy", "neurokit2", features.dispersion_entropy, peers.dispersion_entropy),
        ("Lempel-Ziv", "antropy", features.lempel_ziv, peers.lempel_ziv),
        ("Higuchi", "antropy", features.higuchi_fd, antropy.higuchi_fd),
        ("Katz", "antropy", features.katz_fd, antropy.katz_fd),
        # antropy would read the step from 0.0 to -0.0 as a fall.
        ("Petrosian", "antropy", features.petrosian_fd, lambda x: antropy.petrosian_fd(x + 0.0)),
        ("DFA", "nolds", features.dfa, partial(nolds.dfa, overlap=False, fit_exp="poly")),
    ]
    for name, peer, ours, theirs in plain:
        yield name, peer, ours(x), theirs(x)


def check() -> None:
    """Print the largest gaps, and stop at any over the tolerance."""
    gaps: dict[tuple[str, str], list[float]] = {}
    failures = []
    of_signals = recurrence_pairs, two_signal_pairs, embedding_pairs, other_pairs
    comparisons = [(source, pairs(x)) for source, x in signals().items() for pairs in of_signals]
    for source, windows in set_agreement.recordings().items():
        comparisons.append((source, set_agreement.pairs(windows)))
    for source, pairs in comparisons:
        for name, peer, ours, theirs in pairs:
            gap = np.abs(np.subtract(ours, theirs)).max()
            gaps.setdefault((name, peer), []).append(gap)
            if not gap <= TOLERANCE:
                failures.append(f"{name} on {source}: {ours}, but {peer} gives {theirs}")
    table(
        ["Measure", "Checked against", "Largest gap"],
        ([*key, f"{np.max(found):.0e}"] for key, found in gaps.items()),
    )
    if failures:
        sys.exit("\n".join(["Nothing was timed, because these disagree:", *failures]))


if __name__ == "__main__":
    check()
