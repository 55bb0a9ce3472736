"""One small recording in each binary format."""

import edfio
import numpy as np
import pybv
import wfdb

from phasebench.datasets import make_raw

from .helpers import noise

DATA = noise(3, 400)
NAMES = ["C3", "C4", "Cz"]


def write_edf(path, units=("uV",) * 3, names=NAMES, rates=(100,) * 3):
    signals = [
        edfio.EdfSignal(np.resize(x, 4 * rate), rate, label=name, physical_dimension=unit)
        for x, name, unit, rate in zip(DATA, names, units, rates, strict=True)
    ]
    edfio.Edf(signals).write(path)
    return path


def write_brainvision(folder, data=DATA):
    pybv.write_brainvision(
        data=data * 1e-6,
        sfreq=100,
        ch_names=NAMES,
        fname_base="a",
        folder_out=folder,
        overwrite=True,
    )
    return folder / "a.vhdr"


def write_wfdb(folder):
    wfdb.wrsamp("a", 100, ["mV"] * 3, NAMES, DATA.T / 1000, fmt=["32"] * 3, write_dir=str(folder))
    return folder / "a.hea"


def write_fif(folder):
    make_raw(DATA, 100, NAMES, "uV").save(folder / "a_raw.fif", verbose="error")
    return folder / "a_raw.fif"


def write_bci2000(folder):
    header = (
        "BCI2000V= 1.1 HeaderLen= 500 SourceCh= 3 StatevectorLen= 1 DataFormat= int16\r\n"
        "[ State Vector Definition ]\r\nRunning 1 0 0 0\r\n[ Parameter Definition ]\r\n"
        "Source float SamplingRate= 100Hz 256Hz 1 %\r\n"
        "Source list ChannelNames= 3 C3 C4 Cz // names\r\n"
        "Source floatlist SourceChGain= 3 0.01 0.01muV 1e-5mV 1 % %\r\n"
        "Source floatlist SourceChOffset= 3 500 500 500 0 % %\r\n"
    )
    frames = [np.round(row * 100 + 500).astype("<i2").tobytes() + b"\1" for row in DATA.T]
    (folder / "a.dat").write_bytes(header.encode().ljust(498) + b"\r\n" + b"".join(frames))
    return folder / "a.dat"


WRITERS = {
    "bci2000": write_bci2000,
    "edf": lambda folder: write_edf(folder / "a.edf"),
    "brainvision": write_brainvision,
    "wfdb": write_wfdb,
    "fif": write_fif,
}
