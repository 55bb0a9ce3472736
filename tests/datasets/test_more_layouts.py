"""Channels that are not columns, labels that are not in the table, and BIDS as it is found."""

import json

import mne
import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose

from phasebench.datasets import Bids, Dataset, DatasetError, Folder, make_raw, survey

from .helpers import noise, read, samples, text_of, whole
from .test_formats import DATA, NAMES, write_edf


def loaded(dataset):
    return [samples(dataset.load(id)) for id in dataset.index["id"]]


def test_channels_stacked_in_one_column(write):
    path = write("a.eea", text_of([DATA.ravel()]))
    assert_allclose(samples(read(path, sfreq=128, orientation="stacked", channels=NAMES)), DATA)
    with pytest.raises(DatasetError, match="stacked, if one column"):
        read(path, sfreq=128, channels=NAMES)
    with pytest.raises(DatasetError, match="1200 values, which 7 channels"):
        read(path, sfreq=128, orientation="stacked", channels=list("abcdefg"))


def test_a_file_for_each_channel(tmp_path, write):
    for n, folder in enumerate(["control/p1", "patient/p2"]):
        for name, row in zip(NAMES, DATA, strict=True):
            write(f"{folder}/{name}.txt", row + n)
    pattern = "{label}/{subject}/{channel}.txt"
    adapter = Folder(root=tmp_path, pattern=pattern, sfreq=128, channel_column="channel")
    dataset = Dataset(adapter)
    assert list(dataset.index["id"]) == ["control/p1/*.txt", "patient/p2/*.txt"]
    assert_allclose(loaded(dataset), [DATA, DATA + 1])
    for new in ("patient/p2", "patient/p2/Cz.txt"):
        ((_, raw),) = adapter.read_file(tmp_path / new)
        assert (raw.ch_names, raw.get_data()[2, 0]) == (NAMES, pytest.approx(DATA[2, 0] + 1))
    before = dataset.digest
    write("patient/p2/Cz.txt", DATA[2, :99])
    assert Dataset(adapter).digest != before
    with pytest.raises(DatasetError, match=r"differ in length.*Cz 0\.77"):
        dataset.load("patient/p2/*.txt")


def test_the_channel_named_in_a_column(write):
    rows = [
        f"0 {name} {n} {x}\n"
        for name, row in zip(NAMES, DATA, strict=True)
        for n, x in enumerate(row)
    ]
    path = write("a.txt", "# 3.906 msecs\n" + "".join(rows))
    with pytest.raises(DatasetError, match=r"dataset\.channel_column=2"):
        read(path, sfreq=256)
    raw = read(path, sfreq=256, channel_column=2)
    assert survey(raw).channels == tuple(NAMES)
    assert_allclose(samples(raw), DATA)


def test_the_channel_named_in_a_column_of_a_long_table(write):
    rows = [
        f"s{n // 200},{n / 100},{name},{DATA[c, n]}\n"
        for n in range(400)
        for c, name in enumerate(NAMES)
    ]
    path = write("a.csv", "subject,time,channel,value (uV)\n" + "".join(rows))
    dataset = Dataset(Folder(root=path, layout="long", channel_column="channel"))
    assert_allclose(np.hstack(loaded(dataset)), DATA)
    assert dataset.load("a.csv#2").info["sfreq"] == 100


@pytest.mark.parametrize("names", [["20 dB", "50 dB", "80 dB"], ["20", "50", "80"]])
def test_a_waveform_a_column(write, names):
    path = write("a.csv", text_of([np.arange(400) / 100, *DATA], ",".join(["Time (ms)", *names])))
    dataset = Dataset(Folder(root=path, layout="columns"))
    assert list(dataset.index["label"]) == names
    assert_allclose(np.vstack(loaded(dataset)), DATA)
    assert dataset.load("a.csv#1").info["sfreq"] == 100_000
    assert ("another layout" in survey(read(path)).findings) == ("dB" in names[0])


def test_a_label_after_the_samples_of_a_row(write):
    header = ",".join(f"X{n + 1}" for n in range(400)) + ",y"
    path = write("a.csv", text_of([*DATA.T, [5, 6, 5]], header))
    dataset = Dataset(Folder(root=path, layout="rows", label_column="y", sfreq=178))
    assert list(dataset.index["label"]) == ["5", "6", "5"]
    assert_allclose(np.vstack(loaded(dataset)), DATA)


def test_labels_beside_an_array(tmp_path):
    path, trials = tmp_path / "a.mat", noise(4, 2, 30)
    content = {"emg": DATA.T, "restimulus": np.repeat([0, 3, 0, 4], 100)[:, None], "subject": 7}
    scipy.io.savemat(path, content | {"cut": trials, "y": [1, 2, 1, 2]})
    settings = {"root": path, "sfreq": 100, "layout": "long"}
    dataset = Dataset(Folder(variable="emg", label_column="restimulus", **settings))
    assert (list(dataset.index["label"]), set(dataset.index["subject"])) == (list("0304"), {"7"})
    assert_allclose(np.hstack(loaded(dataset)), DATA)
    axes = ["epochs", "channels", "samples"]
    dataset = Dataset(Folder(variable="cut", label_column="y", orientation=axes, **settings))
    assert list(dataset.index["label"]) == ["1", "2"]
    assert_allclose(whole(dataset.load("a.mat#2")).data, trials[1::2])


def test_events_from_a_marker_column(write):
    marks, other = np.zeros(400), np.zeros(400)
    marks[[50, 250]], other[100:180] = (1, 2), 5
    columns = [np.arange(400) / 100, *DATA[:2], marks]
    path = write("a.csv", text_of(columns, "time,C3,C4,Marker0"))
    dataset = Dataset(Folder(root=path, layout="annotations", span=[0, 1]))
    assert list(dataset.index["label"]) == ["1", "2"]
    assert_allclose(loaded(dataset), [DATA[:2, 50:150], DATA[:2, 250:350]])
    path = write("b.csv", text_of([*columns, other], "time,C3,C4,Marker0,Trigger"))
    with pytest.raises(DatasetError, match=r"Marker0, Trigger.*dataset.marker_column"):
        Folder(root=path, layout="annotations").recordings()
    dataset = Dataset(Folder(root=path, layout="annotations", marker_column="trigger"))
    assert_allclose(loaded(dataset), [DATA[:2, 100:180]])


def test_a_slip_in_the_first_label_names_its_line(write):
    rows = [f"s1,{'rest' if n else 'rset'},{n / 250},{DATA[0, n]}\n" for n in range(20)]
    dataset = Dataset(
        Folder(root=write("a.csv", "subject,label,time,C3\n" + "".join(rows)), layout="long")
    )
    with pytest.raises(DatasetError, match=r"line 2: .*label=rset"):
        dataset.load("a.csv#1")


@pytest.mark.parametrize("layout", ["long", "rows", "columns", "annotations"])
def test_a_file_that_cannot_be_listed_stays_as_a_row_that_cannot_be_read(tmp_path, write, layout):
    labels = np.repeat([1, 2], 200)
    good = {
        "long": text_of([labels * 0, labels, DATA[0]], "subject,label,C3"),
        "rows": text_of(
            [[1, 2], [1, 2], *DATA[:2].T], "id,label," + ",".join(map(str, range(400)))
        ),
        "columns": text_of(DATA[:2], "rest,task"),
        "annotations": text_of([DATA[0], labels], "C3,Marker"),
    }
    write("a.csv", good[layout])
    write("b.csv", "nothing here\n")
    dataset = Dataset(Folder(root=tmp_path, layout=layout, sfreq=100))
    assert (list(dataset.index["id"]), len(dataset.classes)) == (["a.csv#1", "a.csv#2", "b.csv"], 2)
    with pytest.raises(DatasetError, match=r"b\.csv holds no table"):
        dataset.recording("b.csv").load()
    assert len(loaded(dataset.without(["b.csv"]))) == 2


@pytest.fixture
def bids(write):
    def make(channels, events=None, **description):
        stem = "sub-01/eeg/sub-01_task-rest_"
        write(stem + "channels.tsv", "name\ttype\tunits\n" + channels)
        if events:
            write(stem + "events.tsv", "onset\tduration\ttrial_type\tvalue\n" + events)
        return write(stem + "eeg.json", json.dumps(description)).with_suffix(".edf")

    return make


def test_channels_tsv_is_read_by_name_and_gives_the_unit(tmp_path, bids):
    write_edf(bids("Cz\tEOG\tuV\nC4\tEEG\tuV\nC3\tEEG\tmV\n"), units=[""] * 3)
    raw = Dataset(Bids(root=tmp_path)).load("sub-01/eeg/sub-01_task-rest_eeg.edf")
    assert (survey(raw).unit, survey(raw).left_out) == ("µV", {"Cz": "EOG"})
    assert_allclose(samples(raw) / [[1000], [1]], DATA[:2], atol=0.01)


CHANNELS = "".join(f"{name}\tEEG\tuV\n" for name in NAMES)
EVENTS = "0\t1\topen\t1\n1\t1\tclosed\t3\n2\t1\topen\t2\n3\t1\tclosed\t3\n"


def test_a_trial_type_with_several_values_is_one_label(tmp_path, bids):
    write_edf(bids(CHANNELS, EVENTS))
    dataset = Dataset(Bids(root=tmp_path, layout="annotations", annotations=["open", "closed"]))
    assert list(dataset.index["label"]) == ["open", "closed"] * 2
    assert_allclose(np.hstack(loaded(dataset)), DATA, atol=0.01)


def test_epoched_bids(tmp_path, bids):
    expected = DATA.reshape(3, 4, 100).transpose(1, 0, 2)
    path = write_edf(bids(CHANNELS, EVENTS, RecordingType="epoched", EpochLength=1))
    dataset = Dataset(Bids(root=tmp_path))
    assert_allclose(whole(dataset.load(dataset.index["id"][0])).data, expected, atol=0.01)
    pytest.importorskip("eeglabio")
    path.unlink()
    with mne.use_log_level("error"):
        make_raw(expected, 100, NAMES, "uV").export(path.with_suffix(".set"))
    dataset = Dataset(Bids(root=tmp_path))
    assert_allclose(whole(dataset.load(dataset.index["id"][0])).data, expected, atol=0.01)


def test_a_fast_ecg_does_not_resample_the_eeg_of_bids(tmp_path, bids):
    path = bids("C3\tEEG\tuV\nC4\tEEG\tuV\nheart\tECG\tuV\n")
    write_edf(path, names=["C3", "C4", "heart"], rates=[100, 100, 400])
    (found,) = loaded(Dataset(Bids(root=tmp_path)))
    assert_allclose(found, DATA[:2], atol=0.01)
