"""Patterns, labels, participants and fingerprints."""

import shutil

import pandas as pd
import pytest

from phasebench.datasets import Adapter, Dataset, DatasetError, Folder, make_raw


def folder(root, pattern="{label}/{subject}.csv", **settings):
    return Dataset(Folder(root=root, pattern=pattern, sfreq=10), **settings)


def pairs(dataset):
    return dataset.index[["subject", "label"]].to_numpy().tolist()


@pytest.fixture
def study(write, tmp_path):
    for n, name in enumerate(["a/1", "a/2", "b/10", "c/007"]):
        write(f"study/{name}.csv", f"1.5\n{n}.5\n0.25\n")
    return tmp_path / "study"


def test_the_index_is_text_in_natural_order_and_reads_no_signal(write, tmp_path):
    for name in ["b/s10_r1.CSV", "b/s2_r1.csv", "بیمار/علی_r۲.csv", "[x] (2)/s3_r1.csv"]:
        write(name, "no signal")
    for name in [".DS_Store", "b/._s2_r1.csv", "b/~$s2_r1.csv", "__MACOSX/s2_r1.csv", "README.txt"]:
        write(name)
    dataset = folder(tmp_path, "{label}/{subject}_r{run}.csv")
    assert list(dataset.index.columns) == ["id", "subject", "label", "source", "run"]
    assert pairs(dataset) == [["s3", "[x] (2)"], ["s2", "b"], ["s10", "b"], ["علی", "بیمار"]]
    assert dataset.findings == []
    assert pairs(folder(tmp_path, "*/{subject}_r{label}.csv", classes=[2])) == [["علی", "۲"]]
    assert pairs(folder(tmp_path, "[x] (2)/{subject}_*.csv")) == [["s3", ""]]


def test_without_subjects_each_recording_is_its_own(study):
    dataset = folder(study, None)
    assert (dataset.has_subjects, dataset.has_labels, dataset.classes) == (False, False, [])
    assert list(dataset.index["subject"]) == list(dataset.index["id"])


def test_a_pattern_may_list_codes_and_their_meanings(study):
    dataset = folder(study, "{label:B=ill|c}/{subject}.csv")
    assert pairs(dataset) == [["10", "ill"], ["007", "c"]]


def test_what_the_pattern_misses_or_may_misread_is_reported(study, write):
    write("study/a/deeper/3.csv")
    write("study/a/4.edf")
    assert folder(study).findings == [
        "dataset.pattern misses 2 of the files: a/4.edf, a/deeper/3.csv."
    ]
    write("other/sub_1_rest.csv")
    (finding,) = folder(study.parent / "other", "{subject}_{label}.csv").findings
    assert "subject=sub, label=1_rest" in finding


def test_a_link_to_a_folder_is_followed_once(study):
    (study / "a" / "back").symlink_to(study)
    assert len(folder(study, "**/*.csv").index) == 4


def test_spellings_of_one_label_or_subject_are_merged(study, write):
    write("study/A /sub-07.csv")
    dataset = folder(study)
    assert dataset.classes == ["a", "b", "c"]
    assert dataset.index["subject"].nunique() == 4
    assert "007 = sub-07" in " ".join(dataset.findings)


def test_groups_may_number_their_own_people(study, write):
    write("study/b/1.csv")
    assert "subjects_per_label" in folder(study).findings[0]
    adapter = Folder(root=study, pattern="{label}/{subject}.csv", subjects_per_label=True)
    assert Dataset(adapter).index["subject"].nunique() == 5
    adapter = Folder(root=study, pattern="{group}/{subject}.csv", subjects_per_label=True)
    assert "subjects_per_label has no effect" in Dataset(adapter, label="group").findings[0]


def test_choosing_and_renaming(study):
    assert folder(study, classes=["C", "a"]).classes == ["c", "a"]
    assert pairs(folder(study, select={"subject": [7, "010"]})) == [["10", "b"], ["007", "c"]]
    assert list(folder(study, relabel={"b": "x", "c": "x"}).index["label"]) == list("aaxx")
    assert folder(study, label="Subject", relabel={7: 1}).classes == ["1", "2", "10"]
    dataset = folder(study)
    smaller = dataset.without(["a/1.csv", "b/10.csv"])
    assert (smaller.classes, list(smaller.index.index), len(dataset.index)) == (
        ["a", "c"],
        [0, 1],
        4,
    )
    assert smaller.digest != dataset.digest


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"root": None}, "dataset.root is not set"),
        ({"root": "nowhere"}, "no folder .*nowhere"),
        ({"pattern": "{subject}.csv"}, "matches no file.*a/1.csv"),
        ({"pattern": "{label/x.csv"}, "stray brace"),
        ({"classes": ["a", "z"]}, "classes names 'z'.*a, b, c"),
        ({"label": "sex"}, "label names the column 'sex'"),
        ({"select": {"subject": 99}}, "select.subject names 99"),
        ({"select": {"subject": 1, "label": "b"}}, "No recording meets"),
        ({"select": "a"}, "dataset.select must be"),
        ({"relabel": {"z": "a"}}, "relabel names z"),
        ({"participants": "none.csv"}, "participants: there is no file"),
    ],
)
def test_mistakes_name_their_key(study, settings, message):
    with pytest.raises(DatasetError, match=message):
        pairs(folder(**{"root": study} | settings))


@pytest.mark.parametrize(
    "settings",
    [
        {"sfreq": "fast"},
        {"sfreq": 0},
        {"unit": "kg"},
        {"layout": "wide"},
        {"trim": [1]},
        {"span": [0, 1]},
    ],
)
def test_bad_settings_are_refused_at_once(settings):
    with pytest.raises(DatasetError, match=f"dataset.{next(iter(settings))} "):
        Folder(**settings)


TABLE = """Subject,Group,name
001,ADHD,José
sub-02,Control,Ann Lee
7,ADHD,Bo
10,Control,Di
99,ADHD,Ed
"""
TABLES = {
    "clean": TABLE,
    "byte-order mark": TABLE.encode("utf-8-sig"),
    "utf-16 with tabs": TABLE.replace(",", "\t").encode("utf-16"),
    "semicolons": TABLE.replace(",", ";").replace("\n", ";\r\n"),
    "title and total": "Our study\n\n" + TABLE + ",,\nTotal,5,\n",
    "spaces and case": TABLE.replace("7,ADHD", " 7 , adhd").replace("Group", "GROUP "),
    "persian digits": TABLE.replace("7", "۷").replace("10", "١٠"),
    "ids as floats": TABLE.replace("7", "7.0"),
    "line break in a cell": TABLE.replace("Ann Lee", '"Ann,\nLee"'),
    "another name for the ids": TABLE.replace("Subject", "کد"),
}


@pytest.mark.parametrize("form", TABLES)
def test_participants_join_however_they_were_saved(study, write, form):
    write("study/a/people.csv", TABLES[form])
    dataset = folder(study, "*/{subject}.csv", participants="a/people.csv", label="group")
    assert pairs(dataset) == [["1", "ADHD"], ["2", "Control"], ["10", "Control"], ["007", "ADHD"]]


def test_participants_in_a_workbook(study):
    table = pd.DataFrame({"label": ["x", "y", "x", "None"], "code": [1, 2, 7, 10]})
    table.to_excel(study / "p.xlsx", index=False)
    dataset = folder(study, "*/{subject}.csv", participants="p.xlsx", participants_id="code")
    assert pairs(dataset) == [["1", "x"], ["2", "y"], ["10", "None"], ["007", "x"]]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE.replace("7,", "P7,"), "no row for the subjects 007"),
        (TABLE + "07,Control,Bo\n", "rows that differ for the subject 007"),
        (TABLE.replace("Ann Lee", "Lee, Ann"), "line 3: more cells"),
        (TABLE.encode("cp1252"), "line 2.*dataset.encoding"),
    ],
)
def test_participants_never_miss_silently(study, write, table, message):
    with pytest.raises(DatasetError, match=message):
        pairs(folder(study, participants=write("p.csv", table), label="group"))


def test_a_recording_without_a_label_is_listed_as_left_out(study, write):
    dataset = folder(
        study, participants=write("p.csv", TABLE.replace("7,ADHD", "7,n/a")), label="group"
    )
    assert len(dataset.index) == 3
    assert "1 of 4 recordings (c/007.csv)" in dataset.findings[0]


def test_the_digest_follows_content_labels_and_settings_but_not_location(study, tmp_path):
    first = folder(study)
    moved = shutil.copytree(study, tmp_path / "elsewhere")
    assert folder(moved).digest == first.digest
    assert folder(study, relabel={"a": "z"}).digest != first.digest
    assert (
        Dataset(Folder(root=study, pattern="{label}/{subject}.csv", sfreq=20)).digest
        != first.digest
    )
    (moved / "b").rename(moved / "d")
    (moved / "a/1.csv").write_text("1.5\n0.5\n0.75\n")
    second = folder(moved)
    assert second.fingerprint("d/10.csv") == first.fingerprint("b/10.csv")
    assert second.fingerprint("a/1.csv") != first.fingerprint("a/1.csv")


class Lines(Adapter):
    """A user's adapter: one recording for each line of each file."""

    def __init__(self, root, gain=1):
        self.root, self.gain = root, gain

    def recordings(self):
        rows = [{"id": f"r{n}", "source": "a.txt", "subject": n, "line": n} for n in range(3)]
        return pd.DataFrame(rows).assign(label=[1.0, 2.0, 2.0])

    def read(self, row):
        line = self.path(row).read_text().splitlines()[row["line"]]
        return make_raw([self.gain * float(x) for x in line.split()], 10)


def test_a_users_adapter_needs_two_methods(write, tmp_path):
    write("x/a.txt", "1 2\n3 4\n")
    write("y/a.txt", "1 2\n3 4\n")
    dataset = Dataset(Lines(tmp_path / "x"))
    assert pairs(dataset) == [["0", "1"], ["1", "2"], ["2", "2"]]
    assert dataset.load("r1").get_data().tolist() == [[3, 4]]
    assert dataset.fingerprint("r0") != dataset.fingerprint("r1")
    assert Dataset(Lines(tmp_path / "y")).digest == dataset.digest
    assert Dataset(Lines(tmp_path / "x", gain=2)).digest != dataset.digest
    with pytest.raises(DatasetError, match=r"a\.txt cannot be read \(IndexError"):
        dataset.load("r2")


@pytest.mark.parametrize("mark", [".", ",", "٫"])
def test_zeros_after_a_decimal_mark_tell_labels_apart(study, write, mark):
    scores = [f"1{mark}05", f"1{mark}5", f"1{mark}005", "2"]
    rows = [f"{id};{score}\n" for id, score in zip([1, 2, 10, 7], scores, strict=True)]
    write("study/p.csv", "id;score\n" + "".join(rows))
    dataset = folder(study, "*/{subject}.csv", participants="p.csv", label="score")
    assert list(dataset.index["label"]) == scores


def test_a_row_of_zeros_in_a_workbook_is_a_participant(study, write):
    write("study/c/0.csv")
    pd.DataFrame({"id": [0, 7], "label": [0, 1]}).to_excel(study / "p.xlsx", index=False)
    dataset = folder(study, "c/{subject}.csv", participants="p.xlsx")
    assert pairs(dataset) == [["0", "0"], ["007", "1"]]


def test_a_file_given_as_the_root_is_read_whatever_its_name(write):
    assert list(folder(write("participants.csv"), None).index["id"]) == ["participants.csv"]


def test_one_name_is_one_channel():
    assert make_raw([1.0, 2, 3], 10, "Cz").ch_names == ["Cz"]
    with pytest.raises(DatasetError, match="1 names, but data has 2 channels"):
        make_raw([[1.0, 2, 3]] * 2, 10, ["Cz"])
    with pytest.raises(DatasetError, match="1 different names"):
        Dataset.from_signals([[[1.0, 2, 3]] * 2], sfreq=10, channels="Cz")
