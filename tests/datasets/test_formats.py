"""Binary formats, written here by the libraries that own them."""

import pickle

import edfio
import h5py
import mne
import numpy as np
import pybv
import pytest
import scipy.io
import wfdb
from numpy.testing import assert_allclose

from phasebench.datasets import Dataset, DatasetError, Folder, make_raw, survey
from phasebench.datasets._readers import _options, _sheets

from .helpers import noise, read, whole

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


@pytest.mark.parametrize("upper", [False, True])
@pytest.mark.parametrize("name", WRITERS)
def test_a_format_gives_microvolts_silently(tmp_path, capfd, name, upper):
    (folder := tmp_path / "نمونه [1] (copy)").mkdir()
    path = WRITERS[name](folder)
    if upper:
        path.rename(path.with_suffix(path.suffix.upper()))
    dataset = Dataset(Folder(root=tmp_path, trim=[0.1, 1]))
    (id,) = dataset.index["id"]
    found = whole(dataset.load(id))
    assert (found.sfreq, list(found.channels), dataset.findings) == (100, NAMES, [])
    assert_allclose(found.recording, DATA[:, 10:300], atol=0.01)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["edf", "brainvision", "wfdb", "fif"])
def test_a_truncated_file_is_refused_by_name(tmp_path, name):
    path = WRITERS[name](tmp_path)
    samples = path.with_suffix({"wfdb": ".dat", "brainvision": ".eeg"}.get(name, path.suffix))
    samples.write_bytes(samples.read_bytes()[:-901])
    with pytest.raises(DatasetError, match=f"{path.name}.*cut short"):
        read(path)


@pytest.mark.parametrize(
    "suffix", ["edf", "bdf", "set", "fif", "vhdr", "mat", "npy", "xlsx", "hea"]
)
def test_rubbish_is_refused_by_name(write, suffix):
    with pytest.raises(DatasetError, match=rf"a\.{suffix}"):
        read(write(f"a.{suffix}", "not a recording\n" * 40))


def test_edf_units_are_never_assumed(tmp_path):
    path = write_edf(tmp_path / "a.edf", units=["mV", "nV", "UV"])
    assert_allclose(whole(read(path)).recording / [[1e3], [1e-3], [1]], DATA, atol=0.01)
    path = write_edf(tmp_path / "b.edf", units=["", "", "a.u."])
    assert survey(read(path)).unit == "unknown"
    assert_allclose(whole(read(path)).recording, DATA, atol=0.01)
    assert_allclose(whole(read(path, unit="mV")).recording, DATA * 1000, atol=10)


def test_a_fast_ecg_does_not_resample_the_eeg(tmp_path):
    path = write_edf(tmp_path / "a.edf", names=["EEG C3", "EEG C4", "ECG"], rates=[100, 100, 400])
    assert_allclose(whole(read(path)).recording, DATA[:2], atol=0.01)
    assert read(path, channels=["ECG"]).info["sfreq"] == 400
    assert "EEG C3" in survey(read(path, channels=["C3", "ECG"])).findings["mixed rates"]


def test_a_companion_file_is_part_of_the_recording(tmp_path):
    def fingerprint(data):
        write_brainvision(tmp_path, data)
        dataset = Dataset(Folder(root=tmp_path, pattern="{subject}.*"))
        assert list(dataset.index["id"]) == ["a.vhdr"]
        return dataset.fingerprint("a.vhdr")

    assert fingerprint(DATA) == fingerprint(DATA) != fingerprint(DATA + 1)
    (tmp_path / "a.vhdr").unlink()
    with pytest.raises(DatasetError, match=r"a\.eeg has no header"):
        read(tmp_path / "a.eeg")


def test_dat_is_told_apart_or_named(tmp_path, write):
    assert_allclose(whole(read(write("text.dat", DATA), sfreq=100)).recording, DATA)
    assert_allclose(whole(read(write("b.sig", DATA), sfreq=100, reader="text")).recording, DATA)
    write_wfdb(tmp_path)
    assert_allclose(whole(read(tmp_path / "a.dat")).recording, DATA, atol=0.01)
    (tmp_path / "a.hea").unlink()
    with pytest.raises(DatasetError, match=r"a\.dat is binary and has no header"):
        read(tmp_path / "a.dat")
    with pytest.raises(DatasetError, match=r"dataset.reader must be one of.*bci2k"):
        read(tmp_path / "a.dat", reader="bci")


def test_epochs_and_averages(tmp_path):
    data = noise(4, 3, 50)
    epochs = make_raw(data, 100, NAMES, "uV")
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    epochs.average().save(tmp_path / "a-ave.fif", verbose="error")
    assert_allclose(whole(read(tmp_path / "a-epo.fif")).data, data, atol=1e-4)
    assert_allclose(whole(read(tmp_path / "a-ave.fif")).recording, data.mean(axis=0), atol=1e-4)
    mne.write_evokeds(tmp_path / "b-ave.fif", [epochs.average()] * 2, verbose="error")
    with pytest.raises(DatasetError, match=r"2 averages.*layout=annotations"):
        read(tmp_path / "b-ave.fif")


@pytest.mark.parametrize("stored", [DATA, DATA.T])
def test_arrays_are_read_in_either_orientation(tmp_path, stored):
    np.save(tmp_path / "a.npy", stored)
    np.savez(tmp_path / "a.npz", x=stored, t=np.arange(400) / 100, fs=100)
    scipy.io.savemat(tmp_path / "a.mat", {"whatever": stored, "events": [3, 9]})
    with h5py.File(tmp_path / "b.mat", "w", userblock_size=512) as file:
        file["x"] = stored.T
        file["x"].attrs["MATLAB_class"] = np.bytes_("double")
    with (tmp_path / "b.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    for name in ["a.npy", "a.npz", "a.mat", "b.mat"]:
        assert_allclose(whole(read(tmp_path / name, sfreq=100)).recording, DATA)


def test_a_matlab_structure_gives_its_rate_and_names(tmp_path):
    content = {"data": DATA.astype("int16"), "srate": 100, "labels": np.array(NAMES, dtype=object)}
    scipy.io.savemat(tmp_path / "a.mat", {"EEG": content})
    found = whole(read(tmp_path / "a.mat"))
    assert (found.sfreq, list(found.channels)) == (100, NAMES)
    assert_allclose(found.recording, np.trunc(DATA))


def test_an_unclear_array_is_asked_about(tmp_path):
    path = tmp_path / "a.mat"
    scipy.io.savemat(
        path, {"raw": DATA, "clean": DATA / 2, "cut": noise(3, 200, 4), "sq": noise(9, 9)}
    )
    with pytest.raises(DatasetError, match=r"raw \(3 x 400\).*dataset.variable"):
        read(path, sfreq=100)
    assert_allclose(whole(read(path, sfreq=100, variable="clean")).recording, DATA / 2)
    for variable in ["cut", "sq"]:
        with pytest.raises(DatasetError, match=r"dataset\.orientation"):
            read(path, sfreq=100, variable=variable)
    epochs = read(path, sfreq=100, variable="cut", orientation=["channels", "samples", "epochs"])
    assert_allclose(whole(epochs).data, noise(3, 200, 4).transpose(2, 0, 1))


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(tmp_path, write):
    trap = np.array([Trap(tmp_path / "sprung")], dtype=object)
    np.save(tmp_path / "a.npy", trap)
    np.savez(tmp_path / "a.npz", x=trap)
    write("b.npy", pickle.dumps(trap))
    write("b.pkl", pickle.dumps(trap))
    for name in ["a.npy", "a.npz", "b.npy", "b.pkl"]:
        with pytest.raises(DatasetError, match="never loaded"):
            read(tmp_path / name, sfreq=100)
    assert not (tmp_path / "sprung").exists()


def test_limits(tmp_path, write, monkeypatch):
    np.save(tmp_path / "a.npy", np.zeros((_options.MAX_CHANNELS + 1, 3)))
    with pytest.raises(DatasetError, match="2049 channels, above the limit of 2048"):
        read(tmp_path / "a.npy", sfreq=100, orientation="rows")
    monkeypatch.setattr(_sheets, "MAX_TABLE_BYTES", 100)
    with pytest.raises(DatasetError, match=r"a\.csv.*above the limit"):
        read(write("a.csv", DATA), sfreq=100)
