"""What a researcher would write without phasebench: a plain loop over the fastest peers.

`python peer_loop.py OUTPUT.npy FILE.mat...` saves windows x channels x measures.
"""

import sys
from pathlib import Path

import antropy
import numpy as np
import peers
from scipy.io import loadmat
from threadpoolctl import threadpool_limits

WINDOW = 512  # 4 s


def peer_loop(paths: list[Path]) -> np.ndarray:
    rows = []
    for path in paths:
        data = np.ascontiguousarray(loadmat(path)[path.stem].T, dtype=np.float64)
        for start in range(0, data.shape[1] - WINDOW + 1, WINDOW):
            rows.append([peer_values(x) for x in data[:, start : start + WINDOW]])
    return np.array(rows)


def peer_values(x: peers.Signal) -> list[float]:
    rqa = peers.accrqa_rqa(x, 0.8 * x.std())
    return [*rqa, peers.rosenstein(x), antropy.higuchi_fd(x), antropy.sample_entropy(x)]


if __name__ == "__main__":
    with threadpool_limits(1):
        np.save(sys.argv[1], peer_loop([*map(Path, sys.argv[2:])]))
