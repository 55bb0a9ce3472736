"""Surrogates of simulated signals: their speed, the rank test, and the class information kept.

python benchmarks/surrogates.py [speed] [rank] [cohorts]
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import signal, stats
from timing import best_times, hardware, table

from phasebench.datasets import Preprocessing, make_raw, rank_test, surrogates
from phasebench.features import higuchi_fd, permutation_entropy, rqa, sample_entropy

Floats = NDArray[np.float64]
SAMPLES, DRAWS, SERIES, COHORTS = 512, 39, 400, 40
MEASURES: dict[str, Callable[[Floats], float]] = {
    "Sample entropy": sample_entropy,
    "Permutation entropy": permutation_entropy,
    "Higuchi": higuchi_fd,
    "Determinism": lambda x: rqa(x, 3, 3, 0.7 * x.std()).det,
    "Time asymmetry": lambda x: float(np.mean(np.diff(x) ** 3)),
}


def measured(x: Floats) -> Floats:
    rows = [[measure(row) for measure in MEASURES.values()] for row in x.reshape(-1, x.shape[-1])]
    return np.reshape(rows, (*x.shape[:-1], -1))


def autoregressive(rng: np.random.Generator, count: int, samples: int = SAMPLES) -> Floats:
    """AR(1) with a coefficient of 0.9, and an SD of 1."""
    noise = rng.normal(0, np.sqrt(1 - 0.9**2), (count, samples + 200))
    return signal.lfilter([1], [1, -0.9], noise)[:, 200:]


def band_limited(rng: np.random.Generator, count: int) -> Floats:
    """The same at 256 Hz, filtered to 1-40 Hz as EEG is."""
    sections = signal.butter(4, [1, 40], "bandpass", fs=256, output="sos")
    return signal.sosfiltfilt(sections, autoregressive(rng, count, 3 * SAMPLES))[
        :, SAMPLES:-SAMPLES
    ]


def henon(rng: np.random.Generator, count: int) -> Floats:
    x = [rng.uniform(0, 0.1, count), rng.uniform(0, 0.1, count)]
    for _ in range(SAMPLES + 200):
        x.append(1 - 1.4 * x[-1] ** 2 + 0.3 * x[-2])
    return np.array(x[-SAMPLES:]).T


def spectral_error(x: Floats, drawn: Floats) -> float:
    """The distance between the amplitude spectra, as a share of the signal's."""
    wanted, found = (np.abs(np.fft.rfft(each - x.mean())) for each in (x, drawn))
    return float(np.linalg.norm(found - wanted, axis=-1).mean() / np.linalg.norm(wanted))


def speed() -> Iterator[list[object]]:
    """Each peer gets the fewest iterations that reach our error, or 50 if none does."""
    import neurokit2
    from pyunicorn.timeseries import Surrogates

    def by_neurokit(x: Floats, iterations: int) -> Floats:
        draw = partial(neurokit2.signal_surrogate, x, max_iter=iterations)
        return np.array([draw(random_state=seed) for seed in range(8)])

    def by_pyunicorn(x: Floats, iterations: int) -> Floats:
        return Surrogates(np.tile(x, (8, 1)), silence_level=2).refined_AAFT_surrogates(iterations)

    for samples in (512, 4096):
        # The offset spares the peers a division of zero by zero.
        x = autoregressive(np.random.default_rng(0), 1, samples)[0] + 1
        error = spectral_error(x, surrogates(x, DRAWS))
        for name, peer in [("neurokit2", by_neurokit), ("pyunicorn", by_pyunicorn)]:
            for iterations in (5, 10, 15, 20, 30, 50):
                if (theirs := spectral_error(x, peer(x, iterations))) <= error:
                    break
            times = best_times(partial(surrogates, x, DRAWS), partial(peer, x, iterations))
            ours, other = 1e3 * times[0] / DRAWS, 1e3 * times[1] / 8
            yield [
                samples,
                f"{ours:.2f} ms, {error:.2%}",
                f"{name}, {iterations} iterations",
                f"{other:.2f} ms, {theirs:.2%}",
                f"{other / ours:.1f}x",
            ]


def rank() -> Iterator[list[object]]:
    rng = np.random.default_rng(2024)
    for name, x, methods in [
        ("AR(1)", autoregressive(rng, SERIES), ["phase", "iaaft", "aaft"]),
        ("AR(1) at 1-40 Hz", band_limited(rng, SERIES), ["phase", "iaaft", "aaft"]),
        ("exp of AR(1)", np.exp(autoregressive(rng, SERIES)), ["iaaft", "aaft"]),
        ("tanh of AR(1)", np.tanh(autoregressive(rng, SERIES)), ["iaaft", "aaft"]),
        ("Hénon map", henon(rng, SERIES // 8), ["phase", "iaaft", "aaft"]),
    ]:
        for method in methods:
            drawn = surrogates(x[:, None], DRAWS, method)[:, :, 0]
            shares = np.mean(rank_test(measured(x), measured(drawn)) <= 0.05, axis=0)
            yield [name, method, *(f"{share:.1%}" for share in shares)]


def cohorts() -> Iterator[list[object]]:
    """Groups of 15 whose alpha rhythm, in four mixed channels, differs only in its strength."""
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.model_selection import cross_val_predict

    rng, labels = np.random.default_rng(2024), np.repeat([0, 1], 15)
    rhythm = [1, -2 * 0.96 * np.cos(2 * np.pi * 10 / 256), 0.96**2]
    variants: dict[str, dict] = {
        "none": {},
        "iaaft": {"surrogate": "iaaft"},
        "iaaft, not joint": {"surrogate": "iaaft", "surrogate_joint": False},
        "phase": {"surrogate": "phase"},
    }
    right: dict[str, list[NDArray[np.bool_]]] = {name: [] for name in variants}
    for _ in range(COHORTS):
        raws = []
        for label in labels:
            alpha = signal.lfilter([1], rhythm, rng.normal(size=(4, 2048)))
            sources = autoregressive(rng, 4, 2048) + (0.05 + 0.02 * label) * alpha
            raws.append(make_raw((np.eye(4) + 0.3) @ sources, 256))
        for name, keys in variants.items():
            steps = Preprocessing(bandpass=[1, 40], window=2, **keys)
            rows = [measured(steps.apply(raw).data).mean(axis=(0, 1))[:4] for raw in raws]
            guesses = cross_val_predict(LinearDiscriminantAnalysis(), np.array(rows), labels)
            right[name].append(guesses == labels)
    real = np.array(right["none"])
    for name, found in right.items():
        won, lost = (real & ~np.array(found)).sum(axis=1), (~real & found).sum(axis=1)
        beaten = np.sum(stats.binom.sf(won - 1, won + lost, 0.5) <= 0.05)
        error = stats.sem(np.mean(found, axis=1) - real.mean(axis=1))
        yield [name, f"{np.mean(found):.3f}", f"{error:.3f}", f"{beaten} of {COHORTS}"]


TABLES = {
    "speed": (["Samples", "Ours: time, error", "Peer", "Its time, error", "Ratio"], speed),
    "rank": (["Process", "Method", *MEASURES], rank),
    "cohorts": (["Surrogate", "Accuracy", "SE of the change", "Real wins by sign test"], cohorts),
}

if __name__ == "__main__":
    warnings.filterwarnings("ignore", "NaN for tt")
    print(hardware())
    for header, rows in map(TABLES.__getitem__, sys.argv[1:] or TABLES):
        table(header, rows())
