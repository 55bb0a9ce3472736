"""Time reading a 100 MB table against pandas, and measure the memory that an 8-hour EDF takes."""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
from timing import hardware, run, table

from phasebench.datasets import Folder

MEGABYTES, ROUNDS = 100, 3
NAMES = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T7 T8 P7 P8 Fz Cz Pz".split()  # noqa: SIM905
HOURS, SFREQ = 8, 256
# The separator, the decimal mark and the line end.
DIALECTS = {
    "commas": (",", ".", "\n"),
    "semicolons, decimal commas, CRLF": (";", ",", "\r\n"),
    "spaces": (" ", ".", "\n"),
}


def write_table(path: Path, separator: str, decimal: str, end: str) -> None:
    """Simulated noise with a column of times. The samples repeat, to be written quickly."""
    noise = np.random.default_rng(0).normal(0, 30, (5000, len(NAMES)))
    rows = [separator.join(f"{value:.3f}" for value in row) for row in noise]
    count = MEGABYTES * 10**6 // (len(rows[0]) + 10)
    lines = (f"{n / 500:.3f}{separator}{rows[n % len(rows)]}{end}" for n in range(count))
    with path.open("w", newline="") as file:
        file.write(separator.join(["time", *NAMES]) + end)
        file.write("".join(lines).replace(".", decimal))


def cpu(call: Callable[[], object]) -> float:
    began = time.process_time()
    call()
    return time.process_time() - began


def time_table(path: Path, separator: str, decimal: str, end: str) -> list[str]:
    """The least CPU time of each reader, which take turns. Ours goes on to an MNE Raw."""
    write_table(path, separator, decimal, end)
    calls = (
        lambda: Folder().read_file(path),
        lambda: pd.read_csv(path, sep=separator, decimal=decimal),
    )
    ours, theirs = np.min([[cpu(call) for call in calls] for _ in range(ROUNDS)], axis=0)
    return [f"{ours:.2f} s", f"{theirs:.2f} s", f"{ours / theirs:.2f}"]


def write_edf(path: Path) -> None:
    random = np.random.default_rng(0)
    signals = [
        edfio.EdfSignal(
            random.normal(0, 30, HOURS * 3600 * SFREQ), SFREQ, label=name, physical_dimension="uV"
        )
        for name in NAMES
    ]
    edfio.Edf(signals).write(path)


def peaks(path: Path) -> list[list[str]]:
    """Each command's whole peak, Python and its libraries included, over the signal as float64."""
    write_edf(path)
    size = len(NAMES) * HOURS * 3600 * SFREQ * 8 / 1e6
    program = Path(sys.executable).with_name("phasebench")
    dataset = "dataset=folder", f"dataset.root={path}", "compute.workers=1"
    features = "features=fractal", "features.fractal.measures=[higuchi]", "preprocess.window=30"
    commands = {"inspect": (), "extract": (*features, "output=features.parquet")}
    used = {name: run(program, name, *dataset, *more).megabytes for name, more in commands.items()}
    return [[name, f"{peak:.0f} MB", f"{peak / size:.2f}"] for name, peak in used.items()]


def main() -> None:
    print(hardware())
    with tempfile.TemporaryDirectory() as folder:
        rows = [[name, *time_table(Path(folder, "a.csv"), *how)] for name, how in DIALECTS.items()]
        table([f"{MEGABYTES} MB with", "phasebench", "pandas", "Ratio"], rows)
        table([f"On {HOURS} h of EDF", "Peak", "Over the signal"], peaks(Path(folder, "a.edf")))


if __name__ == "__main__":
    main()
