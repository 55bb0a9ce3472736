"""How often "may be the same person" errs on the public datasets.

Usage: python benchmarks/same_person.py FOLDER, where FOLDER holds one folder for each dataset.

False alarms are counted with the true ids, on the whole dataset and on random subsets of 20
subjects. Misses are counted after each recording, or each third of one recording a person, has
been given an id of its own that says nothing. Those ids keep their class only where a person has
one class. An id is found if it is put with another id of its person.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from phasebench.datasets import Dataset, Earndb, Folder, make_raw
from phasebench.datasets._same_person import namesakes, resembling, signature

SUBSETS, SUBSET_SIZE = 200, 20
ADAPTERS = {
    "adhd_nasrabadi": (Folder, "**/{label:ADHD|Control}*/{subject}.mat", {"sfreq": 128}),
    "schizophrenia_msu": (Folder, "{label}/{subject}.eea", {"sfreq": 128, "reader": "text"}),
    "eegmat": (Folder, "{subject}_{label}.edf", {"exclude": ["EEG A2-A1"], "trim": [0, 2]}),
    "emg_contraction_intensity": (Folder, "**/{subject}_{label}_C*.csv", {"sfreq": 1000}),
    "abr_earndb": (Earndb, "**/{subject}_evoked_ave{level}_F{frequency}_R{half}.hea", {}),
}


def described(root: Path, name: str) -> tuple[pd.DataFrame, dict, pd.DataFrame, dict]:
    """The index and signatures of whole recordings, and of thirds of each person's first."""
    kind, pattern, settings = ADAPTERS[name]
    dataset = Dataset(kind(root=root / name, pattern=pattern, **settings))
    index, whole, thirds, rows = dataset.index, {}, {}, []
    firsts = set(index.drop_duplicates("subject")["id"])
    for row in index.to_dict("records"):
        raw = dataset.load(row["id"])
        if name == "schizophrenia_msu":  # one column holds the 16 channels in turn
            raw = make_raw(raw.get_data().reshape(16, -1), 128)
        whole[row["id"]] = signature(raw)
        if row["id"] in firsts and name != "abr_earndb":
            for n, times in enumerate(np.array_split(raw.times, 3)):
                rows.append(row | {"id": f"{row['id']}#{n}"})
                thirds[rows[-1]["id"]] = signature(raw.copy().crop(times[0], times[-1]))
    return index, whole, pd.DataFrame(rows), thirds


def subsets(index: pd.DataFrame) -> list[pd.DataFrame]:
    subjects, generator = index["subject"].unique(), np.random.default_rng(0)
    if len(subjects) <= SUBSET_SIZE:
        return []
    chosen = (generator.choice(subjects, SUBSET_SIZE, replace=False) for _ in range(SUBSETS))
    return [index[index["subject"].isin(one)] for one in chosen]


def anonymous(index: pd.DataFrame, signatures: dict) -> list[list[str]]:
    """The true subjects of the groups that are found when every recording has its own id."""
    one_class = index.groupby("subject")["label"].nunique().max() == 1
    split = index.assign(subject=index["id"], label=index["label"] if one_class else "")
    person = dict(zip(index["id"], index["subject"], strict=True))
    return [[person[id] for id in group] for group in resembling(split, signatures)]


def misses(index: pd.DataFrame, signatures: dict) -> str:
    if index.empty or index["subject"].is_unique:
        return "-"
    groups = anonymous(index, signatures)
    found = sum(group.count(person) > 1 for group in groups for person in group)
    mixed = sum(len(set(group)) > 1 for group in groups)
    text = f"{len(index) - found} of {len(index)} ids; {mixed} of {len(groups)} sets mix people"
    if parts := subsets(index):
        text += f"; no warning in {np.mean([not anonymous(p, signatures) for p in parts]):.1%}"
    return text


def scale(signatures: dict, count: int = 5000) -> float:
    """CPU seconds for many recordings: real signatures with simulated noise."""
    generator, real = np.random.default_rng(0), list(signatures.values())
    many = {}
    for n in range(count):
        one = real[n % len(real)]
        many[str(n)] = one | {"power": generator.normal(one["power"], 1).tolist()}
    index = pd.DataFrame({"id": list(many), "subject": list(many), "label": ""})
    began = time.process_time()
    resembling(index, many)
    return time.process_time() - began


def main(root: Path) -> None:
    print(
        "| Dataset | Subjects | Sets by name | Sets by signal | Subsets with a false alarm "
        "| Missed, an id a recording | Missed, an id a third |\n|---|---|---|---|---|---|---|"
    )
    kept = {}
    for name in ADAPTERS:
        index, whole, cut, thirds = described(root, name)
        labels = {subject: frozenset(part) for subject, part in index.groupby("subject")["label"]}
        alarms = [bool(resembling(part, whole)) for part in subsets(index)]
        cells = [
            name,
            len(labels),
            namesakes({subject: subject for subject in labels}, labels) or 0,
            resembling(index, whole) or 0,
            f"{np.mean(alarms):.1%}" if alarms else "-",
            misses(index, whole),
            misses(cut, thirds),
        ]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
        kept[name] = whole
    print(f"\n5,000 recordings of 19 channels: {scale(kept['adhd_nasrabadi']):.1f} s of CPU.")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
