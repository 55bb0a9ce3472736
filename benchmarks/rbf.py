"""The RBF predictor: its speed in one batch, and its index against known exponents.

Usage: python benchmarks/rbf.py [index]

Without a word, training in one batch is timed against one series at a time. With `index`, each of
20 seeds is trained on a fixed list of logistic maps and on a random list of its own, and the mean
index is correlated with the true exponent. That takes about ten minutes.
"""

import sys
import time

import numpy as np

from phasebench.datasets.simulated import SimulatedEEG
from phasebench.models import RBFPredictor

PEOPLE, CHANNELS, SAMPLES = 16, 19, 512
TARGET = 5
GROWTH_RATES = np.array([3.59, 3.64, 3.69, 3.77, 3.81, 3.89, 3.94, 3.99])
SEEDS = 20
TRAININGS = {
    "default": {},
    "`starts=1`": {"starts": 1},
    "`starts=1 jitter=0`": {"starts": 1, "jitter": 0},
    "`starts=1 jitter=0 optimizer=rprop`": {"starts": 1, "jitter": 0, "optimizer": "rprop"},
}


def simulated_series() -> np.ndarray:
    names = [f"ch{n}" for n in range(CHANNELS)]
    cohort = SimulatedEEG(subjects=PEOPLE, channels=names, sfreq=256, duration=SAMPLES / 256)
    rows = cohort.recordings().to_dict("records")
    return np.vstack([cohort.read(row).get_data() * 1e6 for row in rows])


def train(batches: list[np.ndarray]) -> tuple[float, RBFPredictor]:
    """The least CPU time of two rounds, and the trained networks."""
    seconds = []
    for _ in range(2):
        began = time.process_time()
        predictors = [RBFPredictor(starts=1).fit(batch) for batch in batches]
        seconds.append(time.process_time() - began)
    return min(seconds), RBFPredictor.join(predictors)


def speed() -> None:
    series = simulated_series()
    batched, together = train([series])
    single, apart = train(list(series))
    gap = np.abs(together.predict(series) - apart.predict(series)).max() / series.std()
    if not gap < 1e-6:
        sys.exit(f"The two ways disagree by {gap:.1e} SDs, so their times cannot be compared.")
    print("| Measure | In one batch (s) | One at a time (s) | Ratio | Target | Largest gap (SD) |")
    print("|---|---|---|---|---|---|")
    print(
        f"| RBF training, {len(series)} simulated series of {SAMPLES} samples | {batched:.2f} "
        f"| {single:.2f} | {single / batched:.1f}x | {TARGET}x | {gap:.0e} |"
    )


def logistic(rates: np.ndarray, first: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """1,000 samples of each map after 200 to settle, and its exponent along them."""
    states = [np.broadcast_to(first, rates.shape)]
    for _ in range(1199):
        states.append(rates * states[-1] * (1 - states[-1]))
    maps = np.array(states[200:]).T
    return maps, np.log(np.abs(rates[:, None] * (1 - 2 * maps))).mean(axis=1)


def random_maps(seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Eight maps with r uniform from 3.57 to 4, among those whose exponent is above 0.05."""
    generator = np.random.default_rng(seed)
    maps, exponents = logistic(generator.uniform(3.57, 4, 40), generator.uniform(0.1, 0.9, 40))
    chaotic = np.flatnonzero(exponents > 0.05)[: len(GROWTH_RATES)]
    return maps[chaotic], exponents[chaotic]


def index() -> None:
    print(
        "| Training | List | Seeds with r >= 0.9 | Median r (range) | Index - exponent | CPU (s) |"
    )
    print("|---|---|---|---|---|---|")
    for name, settings in TRAININGS.items():
        began, found, truth = time.process_time(), [], []
        for seed in range(SEEDS):
            lists = logistic(GROWTH_RATES, 0.3), random_maps(seed)
            maps, exponents = map(np.concatenate, zip(*lists, strict=True))
            predictor = RBFPredictor(seed=seed, **settings).fit(maps)
            found.append(predictor.complexity(maps).mean(axis=1).reshape(2, -1))
            truth.append(exponents.reshape(2, -1))
        seconds = (time.process_time() - began) / np.size(found)
        indices, exact = np.swapaxes(found, 0, 1), np.swapaxes(truth, 0, 1)
        for kind, ours, true in zip(("fixed", "random"), indices, exact, strict=True):
            r = np.array([np.corrcoef(*pair)[0, 1] for pair in zip(ours, true, strict=True)])
            print(
                f"| {name} | {kind} | {(r >= 0.9).sum()} of {SEEDS} | {np.median(r):.2f} "
                f"({r.min():.2f} to {r.max():.2f}) | {np.mean(ours - true):.2f} ± "
                f"{np.std(ours - true):.2f} | {seconds:.2f} |",
                flush=True,
            )
        print(f"{name}, fixed list: exponents {exact[0, 0].round(2)}", file=sys.stderr)
        for word, summary in [("least", np.min), ("largest", np.max), ("SD", np.std)]:
            print(f"  {word} index: {summary(indices[0], axis=0).round(3)}", file=sys.stderr)


if __name__ == "__main__":
    if sys.argv[1:] not in ([], ["index"]):
        sys.exit(__doc__)
    index() if sys.argv[1:] else speed()
