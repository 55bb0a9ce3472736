"""Cleaning on real EEG: what it leaves of simulated blinks, what it removes, and its memory.

python benchmarks/cleaning.py [blinks] [removed] [memory]
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mne
import numpy as np
from hydra import compose, initialize_config_module
from hydra.utils import instantiate
from numpy.typing import NDArray
from scipy import signal
from timing import hardware, require_data, run, table

from phasebench.datasets import Dataset, Prepared, Preprocessing, make_raw, survey

Floats = NDArray[np.float64]
PLAIN = Preprocessing(bandpass=[1, 40], window=4)
BANDS = [(1, 4), (4, 8), (8, 13), (13, 30)]
RECORDINGS = 12


def recordings(name: str) -> list[Any]:
    """A dozen from all over a dataset, each of 60 s at most."""
    root = require_data(name)
    if name == "schizophrenia_msu":
        names = "F7 F3 F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2"
        files = sorted(root.rglob("*.eea"))
        stored = [np.loadtxt(file).reshape(16, -1) for file in files[:: len(files) // RECORDINGS]]
        return [make_raw(x, 128, names.split(), "uV") for x in stored]
    with initialize_config_module("phasebench.conf", version_base=None):
        config = compose(f"dataset/{name}", [f"dataset.root='{root}'"]).dataset
    own = ["name", "classes", "select", "label", "relabel", "participants", "participants_id"]
    adapter = {key: value for key, value in config.items() if key not in own}
    dataset = Dataset(instantiate(adapter, _convert_="all"))
    ids = dataset.index["id"]
    raws = [dataset.load(id) for id in ids[:: len(ids) // RECORDINGS][:RECORDINGS]]
    return [raw.crop(0, min(60, raw.times[-1])).load_data() for raw in raws]


def with_blinks(raw: Any, rng: np.random.Generator) -> Any:
    """Twelve blinks a minute, of 0.3 to 0.5 s, that fade with the distance from the eyes.

    At the channel nearest the eyes they reach 8 to 12 times the EEG's robust SD.
    """
    eeg, sfreq = PLAIN.apply(raw), raw.info["sfreq"]
    course = np.zeros(raw.n_times)
    for start in rng.integers(0, raw.n_times - sfreq, round(raw.times[-1] / 5)):
        blink = rng.uniform(8, 12) * np.hanning(round(rng.uniform(0.3, 0.5) * sfreq))
        course[start : start + len(blink)] += blink
    places = mne.channels.make_standard_montage("colin27_1005").get_positions()["ch_pos"]
    eyes = places["Fpz"] - [0, 0, 0.02]
    weights = np.array([np.linalg.norm(places[name] - eyes) ** -2 for name in eeg.channels])
    size = 1.4826 * np.median(np.abs(eeg.recording))
    stored = Preprocessing(window=None).apply(raw).recording
    return make_raw(stored + size * np.outer(weights / weights.max(), course), sfreq, eeg.channels)


def band_power(prepared: Prepared) -> Floats:
    """bands x channels, the mean over the windows."""
    hertz, power = signal.welch(prepared.data, prepared.sfreq, nperseg=round(2 * prepared.sfreq))
    power = power.mean(axis=0)
    return np.array([power[:, (hertz >= low) & (hertz < high)].sum(axis=1) for low, high in BANDS])


def blinks() -> Iterator[list[object]]:
    """How far blinks move band power after cleaning, as a share of how far they did without."""
    for name in ("eegmat", "adhd_nasrabadi", "schizophrenia_msu"):
        rng, shares = np.random.default_rng(0), []
        for raw in recordings(name):
            cleaning = PLAIN.resolve({name: survey(raw)}).cleaned()
            blinking = with_blinks(raw, rng)
            plain, dirty = (band_power(PLAIN.apply(each)) for each in (raw, blinking))
            clean, washed = (band_power(cleaning.apply(each)) for each in (raw, blinking))
            moved = np.abs(dirty - plain).sum()
            shares.append([np.abs(washed - other).sum() / moved for other in (clean, plain)])
        middle, worst = np.median(shares, axis=0), np.max(shares, axis=0)
        yield [name, *(f"{a:.2f} ({b:.2f})" for a, b in zip(middle, worst, strict=True))]


def removed() -> Iterator[list[object]]:
    for name in ("eegmat", "adhd_nasrabadi", "schizophrenia_msu", "bonn"):
        raws = recordings(name)
        cleaning = PLAIN.resolve({name: survey(raws[0])}).cleaned()
        cleaning.apply(raws[0])
        began = time.process_time()
        found = [cleaning.apply(raw).removed for raw in raws]
        seconds = (time.process_time() - began) / len(raws)
        windows, channels, components = np.mean([list(each.values()) for each in found], axis=0)
        yield [name, f"{windows:.0%}", f"{channels:.1f}", f"{components:.1f}", f"{seconds:.2f}"]


def memory() -> Iterator[list[object]]:
    """The peak of preprocessing a simulated EDF of 8 hours, beyond that of its imports."""
    import edfio

    channels, samples = 19, 8 * 3600 * 256
    rng = np.random.default_rng(0)
    code = (
        "import mne, scipy.signal; from phasebench.datasets import Preprocessing\n"
        "raw = mne.io.read_raw_edf({path!r}, verbose='error'); Preprocessing({keys}).apply(raw)"
    )
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "night.edf")
        noise = (rng.normal(0, 20, samples) for _ in range(channels))
        options = {"physical_dimension": "uV", "physical_range": (-500, 500)}
        edfio.Edf(
            [edfio.EdfSignal(x, 256, label=f"ch{n}", **options) for n, x in enumerate(noise)]
        ).write(path)
        costs = {
            keys: run(sys.executable, "-c", code.format(path=path, keys=keys)).megabytes
            for keys in (
                "crop=[0, 10]",
                "",
                "bandpass=[1, 40], reference='average', zscore=True",
                "notch=50, resample=128",
            )
        }
    imports = costs.pop("crop=[0, 10]")
    for keys, megabytes in costs.items():
        yield [keys or "none", f"{(megabytes - imports) * 1e6 / (8 * channels * samples):.2f}"]


TABLES = {
    "blinks": (["Dataset", "Against cleaned: median (worst)", "Against uncleaned"], blinks),
    "removed": (["Dataset", "Windows", "Channels", "Components", "CPU seconds each"], removed),
    "memory": (["Steps", "Peak over the signal's size"], memory),
}

if __name__ == "__main__":
    mne.set_log_level("error")
    print(hardware())
    for header, rows in map(TABLES.__getitem__, sys.argv[1:] or TABLES):
        table(header, rows())
