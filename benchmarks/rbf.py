"""Time RBF training in one batch against the same model trained one series at a time."""

import sys
import time

import numpy as np

from phasebench.datasets.simulated import SimulatedEEG
from phasebench.models import RBFPredictor

PEOPLE, CHANNELS, SAMPLES = 16, 19, 512
TARGET = 5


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
        predictors = [RBFPredictor().fit(batch) for batch in batches]
        seconds.append(time.process_time() - began)
    return min(seconds), RBFPredictor.join(predictors)


def main() -> None:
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


if __name__ == "__main__":
    main()
