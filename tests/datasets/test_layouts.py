"""Files that hold several recordings, and BIDS."""

import pickle

import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from phasebench.datasets import Bids, Dataset, DatasetError, Folder, make_raw, survey
from phasebench.datasets._folder import _layouts

from .helpers import noise, whole

DATA = noise(2, 60)


def loaded(dataset):
    return [whole(dataset.load(id)).recording for id in dataset.index["id"]]


def long_table(path, **changes):
    columns = {
        "Subject": ["007"] * 40 + ["12"] * 20,
        "Label": ["rest"] * 10 + ["task"] * 10 + ["rest", "Rest "] * 10 + ["rest"] * 20,
        "time": np.r_[np.arange(40), np.arange(20)] / 200,
        "C3": DATA[0],
        "C4": DATA[1],
    }
    table = pd.DataFrame(columns | changes)
    (table.to_excel if path.suffix == ".xlsx" else table.to_csv)(path, index=False)
    return path


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_a_long_table_is_cut_where_subject_or_label_changes(tmp_path, name):
    dataset = Dataset(Folder(root=long_table(tmp_path / name), layout="long"))
    assert list(dataset.index["subject"]) == ["007", "007", "007", "12"]
    assert list(dataset.index["label"]) == ["rest", "task", "rest", "rest"]
    for found, expected in zip(loaded(dataset), np.split(DATA, [10, 20, 40], axis=1), strict=True):
        assert_allclose(found, expected)
    assert dataset.load(f"{name}#4").info["sfreq"] == 200
    assert len({dataset.fingerprint(id) for id in dataset.index["id"]}) == 4


def test_a_long_table_is_cut_by_further_columns_and_restarting_time(tmp_path):
    path = long_table(
        tmp_path / "a.csv", Label=1, trial=[1] * 5 + [2] * 55, time=np.arange(60) % 30 / 200
    )
    dataset = Dataset(Folder(root=path, layout="long", index_columns=["trial"]))
    assert [x.shape for x in loaded(dataset)] == [(2, 5), (2, 25), (2, 10), (2, 20)]
    assert list(dataset.index["trial"]) == ["1", "2", "2", "2"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Subject": ["a"] + [""] * 59}, "line 3.*Subject is empty"),
        ({"Subject": ["a", "b"] * 30}, "Sort the rows"),
        ({"channel": ["Cz"] * 30 + ["Pz"] * 30}, "stacks its channels"),
    ],
)
def test_a_long_table_that_would_be_misread_is_refused(tmp_path, changes, message):
    with pytest.raises(DatasetError, match=message):
        Folder(root=long_table(tmp_path / "a.csv", **changes), layout="long").recordings()


def test_a_file_of_many_recordings_is_parsed_once_until_it_changes(tmp_path, monkeypatch):
    calls, real = [], _layouts.read_table
    monkeypatch.setattr(_layouts, "read_table", lambda *a: calls.append(a) or real(*a))
    dataset = Dataset(Folder(root=long_table(tmp_path / "a.csv"), layout="long"))
    for id in dataset.index["id"]:
        pickle.loads(pickle.dumps(dataset.recording(id))).load()
    assert len(calls) == 1
    long_table(tmp_path / "a.csv", C3=DATA[0] * 10)
    assert_allclose(loaded(dataset)[0][0], DATA[0, :10] * 10)


def test_a_new_file_needs_no_labels(tmp_path):
    path = tmp_path / "new.csv"
    pd.DataFrame({"who": ["a"] * 25 + ["b"] * 35, "C3": DATA[0]}).to_csv(path, index=False)
    adapter = Folder(root="gone", layout="long", sfreq=9, subject_column="who", label_column="dx")
    assert [(name, raw.n_times) for name, raw in adapter.read_file(path)] == [
        ("new.csv#1", 25),
        ("new.csv#2", 35),
    ]


@pytest.mark.parametrize(
    ("header", "settings"),
    [
        (["ID", "Group", "Level", *(f"s{n}" for n in range(60))], {"sfreq": 12500}),
        (
            ["ID", "Group", "Level", *(f"{0.08 * n - 1:.2f}" for n in range(60))],
            {"time_unit": "ms"},
        ),
        (["ID", "Group", "Level", "Waveform"], {"sfreq": 12500}),
        (None, {"sfreq": 12500, "first_sample": 4, "subject_column": 1, "label_column": 2}),
    ],
)
def test_one_waveform_a_row(write, header, settings):
    rows = [["007", "adhd", 80, *DATA[0]], ["8", "control", 60, *DATA[1, :50]]]
    lines = [",".join(map(str, row)) for row in ([header] if header else []) + rows]
    path = write("a.csv", "ABR export\n" + "\n".join(lines))
    dataset = Dataset(Folder(root=path, layout="rows", unit="uV", **settings))
    columns = ["subject", "label", "Level" if header else "column3"]
    assert dataset.index[columns].to_numpy().tolist() == [
        ["007", "adhd", "80"],
        ["8", "control", "60"],
    ]
    assert_allclose(np.hstack(loaded(dataset))[0], np.r_[DATA[0], DATA[1, :50]])
    assert dataset.load("a.csv#1").info["sfreq"] == 12500
    with pytest.raises(DatasetError):
        Folder(sfreq=12500).read_file(path)


def test_spans_come_from_annotations(tmp_path):
    raw = mne.io.RawArray(
        DATA * 1e-6, mne.create_info(2, 10, "eeg"), first_samp=70, verbose="error"
    )
    raw.set_annotations(
        mne.Annotations([0.5, 3, 4, 5.5], [2, 1, 1, 0], ["open", "shut", "BAD", "go"])
    )
    raw.save(tmp_path / "s1_raw.fif", fmt="double", verbose="error")
    settings = {"root": tmp_path, "pattern": "{subject}_raw.fif", "layout": "annotations"}
    dataset = Dataset(Folder(**settings))
    assert dataset.index[["label", "onset"]].to_numpy().tolist() == [["open", "0.5"], ["shut", "3"]]
    assert_allclose(np.hstack(loaded(dataset)), np.hstack([DATA[:, 5:25], DATA[:, 30:40]]))

    dataset = Dataset(Folder(**settings, annotations=["Shut", "go"], span=[-1, 1]))
    assert_allclose(loaded(dataset), [DATA[:, 20:40]])
    assert "1 spans reach past" in dataset.findings[0]
    with pytest.raises(DatasetError, match="its annotations are open, shut"):
        Folder(**settings, annotations=["closed"]).recordings()


def test_kinds_of_epochs_and_averages_are_recordings(tmp_path):
    data = noise(4, 2, 30)
    events = np.c_[np.arange(4) * 30, [0] * 4, [1, 2, 1, 2]]
    info = mne.create_info(2, 10, "eeg")
    epochs = mne.EpochsArray(data * 1e-6, info, events, event_id={"a": 1, "b": 2}, verbose="error")
    epochs.save(tmp_path / "x-epo.fif", verbose="error")
    mne.write_evokeds(tmp_path / "x-ave.fif", epochs.average(by_event_type=True), verbose="error")
    dataset = Dataset(Folder(root=tmp_path, layout="annotations"))
    assert list(dataset.index["label"]) == ["a", "b", "a", "b"]
    assert_allclose(whole(dataset.load("x-ave.fif#2")).recording, data[1::2].mean(0), atol=1e-4)
    assert_allclose(whole(dataset.load("x-epo.fif#2")).data, data[1::2], atol=1e-4)


@pytest.fixture(params=["BrainVision", "EDF"])
def bids(tmp_path, request):
    for n in range(3):
        raw = make_raw(noise(3, 400, seed=n), 100, ["C3", "C4", "X"], "uV")
        raw.set_channel_types({"X": "ecg"})
        raw.set_annotations(mne.Annotations([1], [2], ["count"]))
        place = mne_bids.BIDSPath(f"{n + 1:02}", task="rest", datatype="eeg", root=tmp_path)
        mne_bids.write_raw_bids(
            raw, place, allow_preload=True, format=request.param, verbose="error"
        )
    groups = "participant_id\tgroup\tsex\nsub-03\tb\tF\nsub-01\ta\tM\nsub-02\tb\tM\n"
    (tmp_path / "participants.tsv").write_text(groups)
    return tmp_path


def test_bids(bids):
    dataset = Dataset(Bids(root=bids))
    assert dataset.index[["subject", "label", "task"]].to_numpy().tolist() == [
        ["01", "a", "rest"],
        ["02", "b", "rest"],
        ["03", "b", "rest"],
    ]
    assert_allclose(loaded(dataset), [noise(3, 400, seed=n)[:2] for n in range(3)], atol=0.01)
    assert Dataset(Bids(root=bids), label="sex").classes == ["F", "M"]
    spans = Dataset(Bids(root=bids, layout="annotations"))
    assert spans.classes == ["count"]
    assert_allclose(loaded(spans)[0], noise(3, 400)[:2, 100:300], atol=0.01)

    before, sidecar = dataset.digest, next(bids.rglob("sub-01*channels.tsv"))
    sidecar.write_text(sidecar.read_text().replace("good", "bad", 1))
    assert Dataset(Bids(root=bids)).digest != before
    assert "C3" in survey(dataset.load(dataset.index["id"][0])).findings["marked bad"]


def test_a_folder_that_is_not_bids_is_refused(write, tmp_path):
    write("a/b.csv")
    with pytest.raises(DatasetError, match="no BIDS recording"):
        Bids(root=tmp_path).recordings()
