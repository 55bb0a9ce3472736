"""What binary formats state, and what is said when one cannot be read."""

import struct
import sys
from pathlib import Path

import edfio
import numpy as np
import pytest
import scipy.io
import wfdb
from numpy.testing import assert_allclose

from phasebench.datasets import Dataset, DatasetError, Folder, Preprocessing, _adapter, survey
from phasebench.datasets._folder import _folder
from phasebench.datasets._readers import _formats

from .helpers import cuts, noise, read, samples, whole
from .test_formats import DATA, NAMES, write_brainvision, write_edf


def edf(path, channels, annotations=None):
    """An EDF at 100 Hz of (name, unit, values)."""
    signals = [
        edfio.EdfSignal(x, 100, label=name, physical_dimension=unit) for name, unit, x in channels
    ]
    edfio.Edf(signals, annotations=annotations).write(path)
    return path


@pytest.mark.parametrize(
    "others",
    [
        {"POL $A1": "mV", "POL DC01": "uV", "POL T1": "uV"},
        {"LOC": "uV", "AIRFLOW": "mV", "Beats": "BPM", "SpO2": "%"},
        {"TIME_STAMP_s": "s", "COUNTER": "uV", "INTERPOLATED": "uV", "CQ_O1": "uV"},
        {"-": "", ".": "", "Foo": ""},
    ],
)
def test_an_edf_keeps_only_its_signals(tmp_path, others):
    channels = [("EEG Fp1-Ref", "uV", DATA[0]), ("EEG C3-Ref", "uV", DATA[1])]
    raw = read(edf(tmp_path / "a.edf", channels + [(*one, DATA[2]) for one in others.items()]))
    found = survey(raw)
    assert (found.channels, found.unit, list(found.left_out)) == (("Fp1", "C3"), "µV", list(others))
    assert Preprocessing(window=None, channels=list(others)).apply(raw).channels == tuple(others)


def test_an_edf_counter_is_known_by_its_behaviour(tmp_path):
    path = edf(tmp_path / "a.edf", [("C3", "uV", DATA[0]), ("Foo", "uV", np.arange(400.0) % 128)])
    assert survey(read(path)).left_out == {"Foo": "a counter"}


def test_a_twin_channel_is_used_once(tmp_path):
    twins = [("T8-P8", "uV", DATA[0]), ("F7-T7", "uV", DATA[1])]
    found = survey(read(edf(tmp_path / "a.edf", [*twins, twins[0], ("F7-T7", "uV", DATA[2])])))
    assert found.channels == ("T8-P8", "F7-T7-0", "F7-T7-1")
    assert "T8-P8" in found.findings["twin channels"]


def test_spans_after_a_gap_are_cut_from_their_place(tmp_path):
    x = noise(3000)
    spans = [(12, 2, "a"), (22, 4, "b"), (28, 0, "c")]
    path = edf(tmp_path / "a.edf", [("C3", "uV", x)], [edfio.EdfAnnotation(*s) for s in spans])
    # From the 20th record on, everything is 50 s later.
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    for second in range(20, 30):
        for end in (b"\x14", b"\x15"):
            content = content.replace(b"+%d%b" % (second, end), b"+%d%b" % (second + 50, end))
    path.write_bytes(content)
    assert cuts(read(path)) == [2000]
    assert list(survey(read(path)).findings) == ["gaps"]
    dataset = Dataset(Folder(root=path, layout="annotations", annotations=["a", "b", "c", "d"]))
    found = [samples(dataset.load(id))[0] for id in dataset.index["id"]]
    assert_allclose(np.hstack(found), np.r_[x[1200:1400], x[2200:2600]], atol=0.01)
    assert "1 events (c) have no duration" in dataset.findings[0]
    assert "names d, which no file has" in dataset.findings[1]
    across = Dataset(Folder(root=path, layout="annotations", annotations=["b"], span=[-3, 1]))
    assert cuts(across.load("a.edf#1")) == [100]


def test_an_annotation_past_the_end_is_reported(tmp_path):
    path = edf(tmp_path / "a.edf", [("C3", "uV", DATA[0])], [edfio.EdfAnnotation(9, 1, "late")])
    assert "1 annotations lie outside" in survey(read(path)).findings["lost events"]


def test_an_unfinished_last_record_is_left_out(tmp_path):
    path = write_edf(tmp_path / "a.edf")
    path.write_bytes(path.read_bytes()[:-100])
    assert_allclose(samples(read(path)), DATA[:, :300], atol=0.01)
    assert list(survey(read(path)).findings) == ["cut short"]


def test_a_long_edf_stays_on_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(_folder, "_LAZY_FROM", 100)
    adapter = Folder(root=write_edf(tmp_path / "a.edf"), trim=[1, 0], exclude=["C4"])
    lazy, loaded = (how({"source": "a.edf"}) for how in (adapter._read_lazily, adapter.read))
    assert (lazy.preload, loaded.preload) == (False, True)
    assert survey(lazy).content == survey(loaded).content
    assert_allclose(whole(lazy).recording, DATA[::2, 100:], atol=0.01)


def test_a_trigger_channel_gives_events(tmp_path):
    codes = np.zeros(400)
    codes[[100, 250]] = 7, 9
    path = edf(tmp_path / "a.edf", [("C3", "uV", DATA[0]), ("Marker", "uV", codes)])
    dataset = Dataset(Folder(root=path, layout="annotations", span=[0, 1], channels=["C3"]))
    assert dataset.index[["label", "onset"]].to_numpy().tolist() == [["7", "1"], ["9", "2.5"]]


def test_renamed_brainvision_files_find_each_other(tmp_path):
    write_brainvision(tmp_path)
    for file in list(tmp_path.iterdir()):
        file.rename(file.with_stem("b"))
    raw = read(tmp_path / "b.vhdr")
    assert_allclose(samples(raw), DATA, atol=0.01)
    assert "b.eeg" in survey(raw).findings["renamed"]


def test_upper_case_needs_no_right_to_make_links(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError("A required privilege is not held by the client")

    monkeypatch.setattr(Path, "symlink_to", refuse)
    path = write_brainvision(tmp_path).rename(tmp_path / "a.VHDR")
    assert_allclose(samples(read(path)), DATA, atol=0.01)


def test_wfdb_keeps_several_samples_a_frame(tmp_path):
    emg, force = np.round(noise(800) * 10), np.round(noise(100))
    frames = np.column_stack([emg.reshape(-1, 8), force]).astype("<i2")
    (tmp_path / "a.dat").write_bytes(frames.tobytes())
    (tmp_path / "a.hea").write_text(
        "a 2 125 100\na.dat 16x8 1000(0)/mV 16 0 0 0 0 EMG\na.dat 16x1 1(0)/N 16 0 0 0 0 Load\n"
    )
    raw = read(tmp_path / "a.hea")
    assert (raw.info["sfreq"], survey(raw).channels) == (1000, ("EMG",))
    assert_allclose(samples(raw)[0], emg)


def unitless_wfdb(folder):
    wfdb.wrsamp("a", 100, ["mV"] * 3, NAMES, DATA.T, fmt=["32"] * 3, write_dir=str(folder))
    (folder / "a.hea").write_text((folder / "a.hea").read_text().replace("/mV", ""))
    return folder / "a.hea"


def eeglab(folder):
    chanlocs = np.array([(name,) for name in NAMES], dtype=[("labels", object)])
    content = {"data": DATA, "srate": 100.0, "nbchan": 3, "pnts": 400, "trials": 1, "xmin": 0.0}
    scipy.io.savemat(folder / "a.set", content | {"chanlocs": chanlocs, "event": []})
    return folder / "a.set"


def gdf(folder, unit=b""):
    head = b"GDF 1.25".ljust(168) + b"2020010100000000" + struct.pack("<q", 1024) + bytes(44)
    head += struct.pack("<qIII", 4, 1, 1, 3) + b"".join(n.encode().ljust(16) for n in NAMES)
    head += b" " * 240 + unit.ljust(8) * 3 + struct.pack("<6d", *[-300] * 3, *[300] * 3)
    head += struct.pack("<6q", *[-30000] * 3, *[30000] * 3) + b" " * 240
    head += struct.pack("<6i", *[100] * 3, *[3] * 3) + bytes(96)
    records = np.round(DATA * 100).astype("<i2").reshape(3, 4, 100).transpose(1, 0, 2)
    (folder / "a.gdf").write_bytes(head + records.tobytes() + b"\1" + bytes(7))
    return folder / "a.gdf"


@pytest.mark.parametrize(("write", "default"), [(unitless_wfdb, 1000), (eeglab, 1), (gdf, 1)])
def test_the_unit_key_works_where_the_file_states_none(tmp_path, write, default):
    path = write(tmp_path)
    assert_allclose(samples(read(path)) / default, DATA, atol=0.01)
    assert_allclose(samples(read(path, unit="nV")) * 1000, DATA, atol=0.01)


@pytest.mark.parametrize(("unit", "factor"), [(b"uV", 1), (b"mV", 1000), (b"\xb5V", 1)])
def test_gdf_units_are_believed(tmp_path, unit, factor):
    assert_allclose(samples(read(gdf(tmp_path, unit))) / factor, DATA, atol=0.01)


@pytest.mark.parametrize("kind", ["<i2", "<i4"])
@pytest.mark.parametrize("stated", [0, 400])
def test_neuroscan_has_16_or_32_bits(tmp_path, kind, stated):
    counts = np.round(DATA[:2] * 10)
    data, head = counts.T.astype(kind).tobytes(), bytearray(900 + 75 * 2)
    head[:11] = b"Version 3.0"
    struct.pack_into("<H4xH", head, 370, 2, 250)
    struct.pack_into("<i18xifi", head, 864, stated, len(head) + len(data), 0, 1)
    for n in range(2):
        struct.pack_into("<10s49xf8xf", head, 900 + 75 * n, NAMES[n].encode(), 204.8, 0.1)
    (tmp_path / "a.cnt").write_bytes(head + data + struct.pack("<Bii", 2, 0, 0))
    raw = read(tmp_path / "a.cnt")
    assert (raw.info["sfreq"], raw.ch_names) == (250, NAMES[:2])
    assert_allclose(samples(raw), counts / 10, atol=1e-4)


def test_ant_is_told_from_neuroscan(tmp_path):
    pyeep = pytest.importorskip("antio.libeep").pyeep
    channels = pyeep.create_channel_info()
    for name in NAMES:
        pyeep.add_channel(channels, name, "ref", "uV")
    file = pyeep.write_cnt(str(tmp_path / "a.cnt"), 100, channels, 0)
    pyeep.add_samples(file, DATA.T.ravel().tolist(), 3)
    pyeep.close(file)
    raw = read(tmp_path / "a.cnt")
    assert (raw.info["sfreq"], raw.ch_names) == (100, NAMES)
    assert_allclose(samples(raw), DATA, atol=0.01)


def test_c3d_gives_its_emg_and_events(tmp_path):
    ezc3d = pytest.importorskip("ezc3d")
    file = ezc3d.c3d()
    point, analog = file["parameters"]["POINT"], file["parameters"]["ANALOG"]
    point["RATE"]["value"], point["LABELS"]["value"] = [100], ["heel"]
    analog["RATE"]["value"], analog["LABELS"]["value"] = [1000], ["EMG1", "Fz1", "EMG2"]
    analog["UNITS"]["value"] = ["mV", "N", "mV"]
    file["data"]["points"], file["data"]["analogs"] = np.ones((4, 1, 40)), DATA[None] / 1000
    file.add_event([0, 0.25], "Left", "Foot Strike")
    file.write(str(tmp_path / "a.c3d"))
    raw = read(tmp_path / "a.c3d")
    assert (raw.info["sfreq"], survey(raw).channels) == (1000, ("EMG1", "EMG2"))
    assert_allclose(samples(raw), DATA[::2], atol=1e-4)
    assert (raw.annotations.onset[0], raw.annotations.description[0]) == (0.25, "Left Foot Strike")


def test_xdf_gives_its_eeg_stream_cut_where_the_clock_was_reset(real_data):
    pyxdf = pytest.importorskip("pyxdf")
    path = real_data / "formats/xdf/clock_resets.xdf"
    markers, eeg = pyxdf.load_xdf(str(path))[0]
    raw = read(path)
    assert_allclose(samples(raw), eeg["time_series"].T)
    assert (raw.info["sfreq"], cuts(raw)) == (100, [12876])
    placed = np.isin(raw.annotations.description, np.ravel(markers["time_series"])).sum()
    assert placed == len(markers["time_stamps"])
    with pytest.raises(DatasetError, match=r"1 BioSemi \(EEG\).*dataset.variable"):
        read(path, variable="Muse")


def test_biopac_is_cut_between_its_segments(real_data):
    bioread = pytest.importorskip("bioread")
    path = real_data / "formats/biopac/r42_test.acq"
    raw = read(path, channels=["EMG*"])
    assert_allclose(samples(raw)[0], bioread.read_file(str(path)).channels[1].data * 1000)
    assert cuts(raw) == [3881]


@pytest.mark.parametrize("nested", [False, True])
def test_one_channel_in_many_epochs_is_asked_about(tmp_path, nested):
    path, data = tmp_path / "a.mat", noise(1, 64, 12)
    scipy.io.savemat(path, {"EEG": {"x": data, "fs": 256}} if nested else {"x": data, "fs": 256})
    with pytest.raises(DatasetError, match=r"1 x 64 x 12.*orientation"):
        read(path)
    epochs = read(path, orientation=["channels", "samples", "epochs"])
    assert_allclose(whole(epochs).data, data.transpose(2, 0, 1))


@pytest.mark.parametrize("count", [1, 3])
def test_fieldtrip_trials_of_unequal_length_are_joined_with_cuts(tmp_path, count):
    trials, times = np.empty(2, dtype=object), np.empty(2, dtype=object)
    trials[0], trials[1] = DATA[:count, :150], DATA[:count, 150:]
    times[0], times[1] = np.arange(150) / 200, np.arange(250) / 200
    labels = np.array(NAMES[:count], dtype=object)
    scipy.io.savemat(
        tmp_path / "a.mat", {"data": {"trial": trials, "time": times, "label": labels}}
    )
    raw = read(tmp_path / "a.mat")
    assert (raw.info["sfreq"], raw.ch_names, cuts(raw)) == (200, NAMES[:count], [150])
    assert_allclose(samples(raw), DATA[:count])


@pytest.mark.parametrize(("dtype", "code"), [("int16", "<i2"), ("float32be", ">f4")])
def test_bare_numbers_are_read_once_their_type_is_given(write, dtype, code):
    path = write("a.dat", np.round(DATA).T.astype(code).tobytes())
    with pytest.raises(DatasetError, match=r"reader=binary dataset\.dtype"):
        read(path)
    settings = {"reader": "binary", "dtype": dtype, "sfreq": 200}
    assert_allclose(samples(read(path, channels=NAMES, **settings)), np.round(DATA))
    with pytest.raises(DatasetError, match="no whole number of samples of 7 channels"):
        read(path, channels=list("abcdefg"), **settings)


@pytest.mark.parametrize(
    ("name", "content", "remedy"),
    [
        ("a.nedf", "<nedf/>", "pip install defusedxml$"),
        ("a.xdf", "XDF:", r"pip install 'phasebench\[formats\]'$"),
        ("a.edf", "/annex/objects/MD5E-s1--00.edf\n", "datalad get"),
        ("a.mat", "version spec:git-lfs/v1\noid sha256:00\n", "git lfs pull"),
        ("a.mat", "1 2 3\n" * 100, "not in the format mat"),
        ("a.xyz", bytes(range(99)), "no reader is known"),
    ],
)
def test_only_damage_is_called_damage(write, monkeypatch, name, content, remedy):
    for package in ("defusedxml", "pyxdf"):
        monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(DatasetError, match=remedy) as caught:
        read(write(name, content))
    assert "damaged" not in str(caught.value).replace("damage_is", "")


def test_an_unfetched_data_file_and_a_lack_of_memory_are_named(tmp_path, write, monkeypatch):
    path = write_brainvision(tmp_path)
    (tmp_path / "a.eeg").unlink()
    (tmp_path / "a.eeg").symlink_to("../.git/annex/objects/x/y.eeg")
    with pytest.raises(DatasetError, match=r"a\.eeg is not downloaded yet"):
        Dataset(Folder(root=path)).recording("a.vhdr")
    monkeypatch.setattr(_formats, "read_table", lambda *_: np.empty(2**60, np.uint8))
    with pytest.raises(DatasetError, match="does not fit in the memory"):
        read(write("b.csv"))


def test_the_size_is_checked_before_the_hash(write, monkeypatch):
    monkeypatch.setattr(_formats, "MAX_TABLE_BYTES", 5)
    monkeypatch.setattr(_adapter, "_hash_file", lambda *_: pytest.fail("hashed"))
    with pytest.raises(DatasetError, match="above the limit"):
        Dataset(Folder(root=write("a.csv"))).recording("a.csv")
