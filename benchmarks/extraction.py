"""Time `phasebench extract` against the fastest peers, on more data, and with two workers."""

import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import antropy
import numpy as np
import pandas as pd
import peers
from scipy.io import loadmat
from threadpoolctl import threadpool_limits
from timing import Cost, hardware, ratio, require_data, run, table

SETS = "features=[recurrence,lyapunov,fractal,entropy]"
WINDOW = 512  # 4 s
RECORDINGS = 20
TARGET = 15
LIKE_THE_PEERS = (
    "features.fractal.measures=[higuchi]",
    "features.entropy.measures=[sample]",
    f"features.recurrence.delay={peers.DELAY}",
    "features.recurrence.theiler=0",
    f"features.lyapunov.delay={peers.DELAY}",
)
SHARED = ("rr", "det", "l_mean", "entr", "lam", "tt", "v_max", "rosenstein", "higuchi", "sample")
TINY = "dataset=simulated", "dataset.subjects=2", "dataset.duration=8"
SUBJECTS, SECONDS = 30, 240
SIGNAL_BYTES = 4 * SECONDS * 128 * 8  # Of one simulated subject: four channels at 128 Hz.


def extract(*overrides: str, workers: int = 1) -> tuple[Cost, pd.DataFrame]:
    """The whole command, from starting Python to the written table, with an empty feature cache."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "features.parquet")
        options = "preprocess.window=4", f"compute.workers={workers}", f"cache={folder}/cache"
        command = Path(sys.executable).with_name("phasebench")
        cost = run(command, "extract", SETS, *overrides, *options, f"output={output}")
        return cost, pd.read_parquet(output)


def peer_loop(paths: list[Path]) -> np.ndarray:
    """Windows x channels x SHARED."""
    rows = []
    for path in paths:
        data = np.ascontiguousarray(loadmat(path)[path.stem].T, dtype=np.float64)
        for start in range(0, data.shape[1] - WINDOW + 1, WINDOW):
            rows.append([peer_values(x) for x in data[:, start : start + WINDOW]])
    return np.array(rows)


def peer_values(x: peers.Signal) -> list[float]:
    rqa = peers.accrqa_rqa(x, 0.8 * x.std())
    return [*rqa, peers.rosenstein(x), antropy.higuchi_fd(x), antropy.sample_entropy(x)]


def against_peers(start: Cost) -> None:
    root = require_data("adhd_nasrabadi")
    paths = sorted(root.rglob("v*.mat"), key=lambda path: path.stem)[:RECORDINGS]
    chosen = f"dataset.select={{subject:[{','.join(path.stem for path in paths)}]}}"
    ours, found = extract("dataset=adhd_nasrabadi", f"dataset.root={root}", chosen, *LIKE_THE_PEERS)
    peer_values(np.random.default_rng(0).normal(size=WINDOW))
    wall, cpu = time.perf_counter(), time.process_time()
    with threadpool_limits(1):
        expected = peer_loop(paths)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu

    found = found.sort_values(["subject", "window"])
    values = np.stack([found.filter(like=f".{name}.").to_numpy() for name in SHARED], axis=2)
    gaps = np.abs(values - expected).max(axis=(0, 1))
    if not gaps.max() <= 1e-6:
        sys.exit(f"The two tables disagree, by {dict(zip(SHARED, gaps, strict=True))}")
    print(
        f"\n{len(paths)} recordings of adhd_nasrabadi, {len(values)} windows of "
        f"{values.shape[1]} channels; the two tables agree to {gaps.max():.0e}."
    )
    imports = run(sys.executable, "-c", f"import sys; sys.path[:0] = {sys.path[:1]}; import peers")
    rows = [
        (
            "Each from the start of Python",
            ours.wall,
            ours.cpu,
            wall + imports.wall,
            cpu + imports.cpu,
        ),
        ("Each without its start-up", ours.wall - start.wall, ours.cpu - start.cpu, wall, cpu),
        ("Our start-up counted, but not theirs", ours.wall, ours.cpu, wall, cpu),
    ]
    table(
        [
            f"One core; the target of the first row is {TARGET}x",
            "`phasebench extract` (s)",
            "Loop over peers (s)",
            "Ratio",
            "Ratio of CPU time",
        ],
        [
            [
                name,
                f"{mine:.1f}",
                f"{theirs:.1f}",
                ratio(theirs / mine, target),
                ratio(their_cpu / my_cpu, target),
            ]
            for (name, mine, my_cpu, theirs, their_cpu), target in zip(
                rows, (TARGET, 0, 0), strict=True
            )
        ],
    )


def quickest(*commands: tuple[Sequence[str], int]) -> list[Cost]:
    """The best of three rounds of each (overrides, workers), which take turns."""
    rounds = [[extract(*words, workers=count)[0] for words, count in commands] for _ in range(3)]
    return [min(costs, key=lambda cost: cost.wall) for costs in zip(*rounds, strict=True)]


def scaling() -> None:
    runs = [(SUBJECTS, 1), (10 * SUBJECTS, 1), (10 * SUBJECTS, 2)]
    cohort = "dataset=simulated", f"dataset.duration={SECONDS}"
    commands = [([*cohort, f"dataset.subjects={subjects}"], count) for subjects, count in runs]
    start, start_of_two, *costs = quickest((TINY, 1), (TINY, 2), *commands)
    small, large, parallel = costs
    table(
        [
            "Simulated subjects",
            "Signals (MB)",
            "Workers",
            "Wall clock (s)",
            "CPU (s)",
            "Largest process (MB)",
        ],
        [
            [
                subjects,
                f"{subjects * SIGNAL_BYTES / 1e6:.0f}",
                workers,
                f"{cost.wall:.1f}",
                f"{cost.cpu:.1f}",
                f"{cost.megabytes:.0f}",
            ]
            for (subjects, workers), cost in zip(runs, costs, strict=True)
        ],
    )
    net = (large.wall - start.wall) / (small.wall - start.wall)
    gain = (large.wall - start.wall) / (parallel.wall - start_of_two.wall)
    print(
        f"\nTen times the data takes {large.wall / small.wall:.1f} times as long, or {net:.1f} "
        f"without the {start.wall:.1f} s of start-up. Two workers give "
        f"{ratio(large.wall / parallel.wall, 1.7)} one; the target is 1.7x. They take "
        f"{start_of_two.wall:.1f} s to start up, and give {gain:.2f}x without the start-ups."
    )


def main() -> None:
    print(hardware())
    # The first round compiles the kernels if need be; the others are next to nothing but start-up.
    against_peers(*quickest((TINY, 1)))
    scaling()


if __name__ == "__main__":
    main()
