"""Time `phasebench extract` against the fastest peers, on more data, and with two workers."""

import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from timing import Cost, hardware, require_data, run, table

SETS = "features=[recurrence,lyapunov,fractal,entropy]", "preprocess.window=4"
RECORDINGS = 20
LIKE_THE_PEERS = (
    "features.fractal.measures=[higuchi]",
    "features.entropy.measures=[sample]",
    "features.recurrence.delay=4",
    "features.recurrence.theiler=0",
    "features.lyapunov.delay=4",
)
SHARED = ("rr", "det", "l_mean", "entr", "lam", "tt", "v_max", "rosenstein", "higuchi", "sample")
TINY = "dataset=simulated", "dataset.subjects=2", "dataset.duration=8"
SUBJECTS, SECONDS = 30, 240
SIGNAL_BYTES = 4 * SECONDS * 128 * 8  # Of one simulated subject: four channels at 128 Hz.


def extract(*overrides: str, workers: int = 1) -> tuple[Cost, pd.DataFrame]:
    """The whole command, from starting Python to the written table, with an empty feature cache."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "features.parquet")
        options = f"compute.workers={workers}", f"cache={folder}/cache"
        command = Path(sys.executable).with_name("phasebench")
        cost = run(command, "extract", *SETS, *overrides, *options, f"output={output}")
        return cost, pd.read_parquet(output)


def chosen() -> tuple[list[Path], list[str]]:
    """The recordings to time, and the overrides that ask for what the loop over peers computes."""
    root = require_data("adhd_nasrabadi")
    paths = sorted(root.rglob("v*.mat"), key=lambda path: path.stem)[:RECORDINGS]
    select = f"dataset.select={{subject:[{','.join(path.stem for path in paths)}]}}"
    return paths, ["dataset=adhd_nasrabadi", f"dataset.root={root}", select, *LIKE_THE_PEERS]


def loop_over_peers(paths: Sequence[Path]) -> tuple[Cost, np.ndarray]:
    """From the start of Python too. The values are windows x channels x SHARED."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "values.npy")
        program = Path(__file__).resolve().with_name("peer_loop.py")
        cost = run(sys.executable, program, output, *paths)
        return cost, np.load(output)


def against_peers(start: Cost) -> None:
    paths, overrides = chosen()
    (ours, found), (theirs, expected) = extract(*overrides), loop_over_peers(paths)
    found = found.sort_values(["subject", "window"])
    values = np.stack([found.filter(like=f".{name}.").to_numpy() for name in SHARED], axis=2)
    gaps = np.abs(values - expected).max(axis=(0, 1))
    if not gaps.max() <= 1e-6:
        sys.exit(f"The two tables disagree, by {dict(zip(SHARED, gaps, strict=True))}")
    print(
        f"\n{len(paths)} recordings of adhd_nasrabadi, {len(values)} windows of "
        f"{values.shape[1]} channels; the two tables agree to {gaps.max():.0e}."
    )
    imports = loop_over_peers([])[0]
    rows = {
        "Each from the start of Python": (ours.wall, theirs.wall),
        "Each without its start-up": (ours.wall - start.wall, theirs.wall - imports.wall),
        "Our start-up counted, but not theirs": (ours.wall, theirs.wall - imports.wall),
    }
    table(
        ["One core", "`phasebench extract` (s)", "Loop over peers (s)", "Ratio"],
        [[name, f"{a:.1f}", f"{b:.1f}", f"{b / a:.1f}x"] for name, (a, b) in rows.items()],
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
        f"{large.wall / parallel.wall:.2f}x one. They take "
        f"{start_of_two.wall:.1f} s to start up, and give {gain:.2f}x without the start-ups."
    )


def main() -> None:
    print(hardware())
    # The first round compiles the kernels if need be; the others are next to nothing but start-up.
    against_peers(*quickest((TINY, 1)))
    scaling()


if __name__ == "__main__":
    main()
