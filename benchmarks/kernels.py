"""Check every measure against other libraries, then time it against the fastest of them."""

import os
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from importlib.metadata import version

import agreement
import antropy
import numpy as np
import peers
import set_agreement
from llvmlite.binding import get_host_cpu_features
from peers import DELAY, DIM, LAGS, STEPS, THEILER, Signal
from scipy.spatial.distance import cdist, pdist
from threadpoolctl import threadpool_limits
from timing import best_times, hardware, ratio, run, table

from phasebench import features

LENGTHS = (4096, 512)
BATCH = (16, 19, 512)
Contest = tuple[str, str, float, Callable, Callable]
"""Measure, peer, the ratio to reach at 4096 samples, our call and the peer's."""
COLUMNS = [
    *("Measure", "Peer", "Target"),
    *(f"{length}: {name}" for length in LENGTHS for name in ("ours (ms)", "peer (ms)", "ratio")),
]
AVX2 = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}
# Run in a fresh process, after a small call has loaded the kernel.
LONG_RQA = """
import sys, time, numpy, psutil
from phasebench.features import rqa
x = numpy.random.default_rng(0).normal(size=int(sys.argv[1]))
settings = dict(dim=3, delay=4, radius=float(sys.argv[2]), radius_unit=sys.argv[3])
rqa(x[:500], **settings)
print(psutil.Process().memory_info().rss / 1e6)
began = time.process_time()
rqa(x, **settings)
print(time.process_time() - began)
"""


def radius_at_five_percent(distances: Signal) -> float:
    """Halfway between two distances, so that no library's rounding decides a pair."""
    last = np.quantile(distances, 0.05, method="lower")
    return (last + distances[distances > last].min()) / 2


def recurrence_contests(x: Signal) -> list[Contest]:
    """The second signal is as much of another recording. In a joint plot both have x's radius."""
    y = agreement.bonn("Z002")[: len(x)]
    own, other = (features.embed(signal, DIM, DELAY) for signal in (x, y))
    radius, across = map(radius_at_five_percent, (pdist(own), cdist(own, other)))
    embedding = {"dim": DIM, "delay": DELAY}
    return [
        (
            "RQA, all measures, RR 5%",
            "accrqa",
            25,
            partial(features.rqa, **embedding, radius=radius),
            partial(peers.accrqa_rqa, radius=radius),
        ),
        (
            "Cross RQA, all measures, RR 5%",
            "pyunicorn, the rate alone",
            15,
            partial(features.cross_rqa, y=y, **embedding, radius=across),
            lambda x: peers.pyunicorn_cross(x, y, threshold=across).cross_recurrence_rate(),
        ),
        (
            "Joint RQA, all measures",
            "pyunicorn",
            20,
            partial(features.joint_rqa, y=y, **embedding, radius=radius),
            partial(peers.pyunicorn_joint, y=y, radius=radius),
        ),
    ]


def contests(x: Signal) -> list[Contest]:
    embedding = {"dim": DIM, "delay": DELAY}
    return [
        *recurrence_contests(x),
        (
            "Rosenstein, 20 steps",
            "neurokit2",
            40,
            partial(features.lyapunov_rosenstein, **embedding, theiler=THEILER, steps=STEPS),
            peers.rosenstein,
        ),
        ("Sample entropy", "antropy", 8, features.sample_entropy, antropy.sample_entropy),
        ("Fuzzy entropy", "neurokit2", 15, features.fuzzy_entropy, peers.fuzzy_entropy),
        (
            "Dispersion entropy",
            "neurokit2",
            10,
            features.dispersion_entropy,
            peers.dispersion_entropy,
        ),
        (
            "Correlation dimension",
            "neurokit2",
            30,
            partial(features.correlation_dimension, **embedding),
            peers.correlation_dimension,
        ),
        (
            "Delay by mutual information, 50 lags",
            "neurokit2",
            30,
            partial(features.estimate_delay, max_delay=LAGS),
            peers.delay,
        ),
        (
            "False neighbours, dimensions 1-10",
            "neurokit2",
            8,
            partial(features.false_neighbours, delay=DELAY),
            peers.false_neighbours,
        ),
        ("Lempel-Ziv", "antropy", 5, features.lempel_ziv, peers.lempel_ziv),
        ("Higuchi", "antropy", 1, features.higuchi_fd, antropy.higuchi_fd),
        (
            "Permutation entropy",
            "antropy",
            1,
            features.permutation_entropy,
            peers.permutation_entropy,
        ),
        ("DFA", "antropy", 1, features.dfa, antropy.detrended_fluctuation),
    ]


def milliseconds(*seconds: float) -> list[str]:
    return [np.format_float_positional(1e3 * s, 3, fractional=False, trim="-") for s in seconds]


def single_calls(contests: Callable[[Signal], list[Contest]]) -> Iterator[list[str]]:
    long, short = (agreement.bonn("Z001")[:length] for length in LENGTHS)
    for (name, peer, target, *calls), (*_, ours, theirs) in zip(
        contests(long), contests(short), strict=True
    ):
        row = [name, peer, f"{target}x"]
        for x, pair, least in ((long, calls, target), (short, (ours, theirs), 1)):
            seconds = best_times(*(partial(call, x) for call in pair))
            row += [*milliseconds(*seconds), ratio(seconds[1] / seconds[0], least)]
        yield row


def connectivity() -> list[str]:
    row = ["Connectivity, 171 pairs, 5 bands", "mne-connectivity", "1x"]
    for length in LENGTHS:
        windows = set_agreement.cut(set_agreement.adhd(), 128.0, 1, length)
        seconds = best_times(
            partial(features.Connectivity().compute, windows),
            partial(peers.connectivity, windows.data[0], windows.sfreq),
        )
        row += [*milliseconds(*seconds), ratio(seconds[1] / seconds[0], 1)]
    return row


def batches() -> Iterator[list[str]]:
    samples = np.concatenate([agreement.bonn(f"Z{n:03}") for n in range(1, 40)])
    data = samples[: np.prod(BATCH)].reshape(BATCH)
    windows = features.Windows.joined(data, 173.61, [f"ch{n}" for n in range(BATCH[1])])
    rows = data.reshape(-1, BATCH[2])
    for name, feature_set, theirs in [
        (
            "Higuchi",
            features.Fractal(measures=["higuchi"]),
            lambda: [antropy.higuchi_fd(x) for x in rows],
        ),
        (
            "Permutation entropy",
            features.Entropy(measures=["permutation"]),
            lambda: peers.permutation_entropy(rows),
        ),
        (
            "DFA",
            features.Fractal(measures=["dfa"]),
            lambda: [antropy.detrended_fluctuation(x) for x in rows],
        ),
    ]:
        seconds = best_times(partial(feature_set.compute, windows), theirs)
        yield [name, *milliseconds(*seconds), ratio(seconds[1] / seconds[0], 1)]


def long_signals() -> Iterator[list[str]]:
    for samples, radius, unit in ((10_000, 0.8, "sd"), (100_000, 0.8, "sd"), (100_000, 0.05, "rr")):
        cost = run(sys.executable, "-c", LONG_RQA, samples, radius, unit)
        before, seconds = map(float, cost.output.split())
        added = cost.megabytes - before
        yield [
            f"{samples:,}",
            f"{radius} {unit}",
            f"{seconds:.2f}",
            f"{added:.0f}" + " (missed)" * (added >= 100),
        ]


def without_avx512() -> None:
    """Repeat the recurrence rows in a process whose kernels are compiled for AVX2."""
    if get_host_cpu_features().get("avx512f"):
        print("\nWith our kernels limited to AVX2:", flush=True)
        subprocess.run([sys.executable, __file__, "recurrence"], env=os.environ | AVX2, check=True)


def main() -> None:
    warnings.filterwarnings("ignore", module="neurokit2")
    if sys.argv[1:] == ["recurrence"]:
        with threadpool_limits(1):
            table(COLUMNS, single_calls(recurrence_contests))
        return
    names = "numba accrqa antropy fooof mne-connectivity neurokit2 nolds pyriemann pyunicorn"
    print(hardware() + "; " + ", ".join(f"{name} {version(name)}" for name in names.split()))
    with threadpool_limits(1):
        agreement.check()
        table(COLUMNS, [*single_calls(contests), connectivity()])
        without_avx512()
        table(
            [f"Batch of {' x '.join(map(str, BATCH))}", "Ours (ms)", "antropy (ms)", "Ratio"],
            batches(),
        )
    table(["RQA of white noise: samples", "Radius", "CPU (s)", "Memory added (MB)"], long_signals())


if __name__ == "__main__":
    main()
