"""A dataset whose every recording has been read once, measured and checked."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ...datasets import Dataset, DatasetError, Recording, Survey, survey
from .._errors import ExperimentError
from .._hashing import key_of
from .._workers import Workers
from .cache import Cache

# Under twice the power beside it there is no peak, and the ratio only shows the spectrum's shape.
_NO_PEAK = np.log10(2)


@dataclass(frozen=True, eq=False)
class Cohort:
    name: str
    index: pd.DataFrame
    recordings: Mapping[str, Recording]
    surveys: Mapping[str, Survey]
    classes: tuple[str, ...]
    digest: str
    source: str
    simulated: bool
    has_subjects: bool
    listing: tuple[str, ...]
    """What is odd about the folder, such as files that the pattern missed."""
    skipped: Mapping[str, str]
    """Why each recording that is left out could not be read."""
    test: "Cohort | None" = None
    """The test dataset, whose recordings are also the last ones here."""

    @property
    def held_out(self) -> int:
        """How many of the last recordings are of the test dataset."""
        return 0 if self.test is None else len(self.test.index)

    @property
    def contents(self) -> list[str]:
        """For each recording, a hash that its copies share."""
        return [facts.content for facts in self.surveys.values()]

    def measured(self) -> pd.DataFrame:
        """The built-in confounds, one row for each recording."""
        facts = self.surveys.values()
        return pd.DataFrame(
            {
                "duration": [each.duration for each in facts],
                "sampling rate": [each.sfreq for each in facts],
                "amplitude": [each.amplitude for each in facts],
                "mains peak": np.fmax([each.mains for each in facts], _NO_PEAK),
            }
        )

    def findings(self) -> pd.DataFrame:
        """One row for everything that is wrong."""
        rows = [("", "listing", text) for text in self.listing]
        rows += [(name, "unreadable", cause) for name, cause in self.skipped.items()]
        first: dict[str, str] = {}
        for name, facts in self.surveys.items():
            rows += [(name, kind, detail) for kind, detail in facts.findings.items()]
            if first.setdefault(facts.content, name) != name:
                rows.append((name, "identical", f"same samples as {first[facts.content]}"))
        return pd.DataFrame(rows, columns=["recording", "kind", "detail"])

    def warnings(self) -> list[str]:
        """The findings, in one sentence for each kind."""
        sentences = list(self.listing)
        sentences += [f"Skipped {name}: {cause}" for name, cause in self.skipped.items()]
        by_kind = defaultdict(list)
        for name, kind, detail in self.findings().itertuples(index=False):
            if kind not in ("listing", "unreadable"):
                by_kind[kind].append(f"{name} ({detail.rstrip('.')})")
        for kind, cases in by_kind.items():
            share = f"{len(cases)} of {len(self.surveys)} recordings"
            sentences.append(f"Data quality, {kind}: {share}, such as {cases[0]}.")
        return sentences

    def summary(self) -> dict[str, str]:
        """What the dataset holds, for people to read."""
        facts = self.surveys.values()
        durations = pd.Series([each.duration for each in facts])
        counts = self.index["label"].value_counts()
        montages = list(dict.fromkeys(tuple(each.channels) for each in facts))
        further = [c for c in self.index if c not in ("id", "subject", "label", "source")]
        channels = f"{len(montages[0])}: {', '.join(montages[0])}"
        if others := len({frozenset(montage) for montage in montages}) - 1:
            channels += f" (and {others} other sets of channels)"
        return {
            "dataset": self.name + (" (simulated)" if self.simulated else ""),
            "recordings": str(len(self.index)),
            "subjects": str(self.index["subject"].nunique()) if self.has_subjects else "no ids",
            "classes": ", ".join(f"{c} ({counts[c]} recordings)" for c in self.classes) or "none",
            "rates": ", ".join(f"{rate:g} Hz" for rate in sorted({each.sfreq for each in facts})),
            "channels": channels,
            "durations": f"{durations.min():.4g} to {durations.max():.4g} s, "
            f"median {durations.median():.4g} s",
            "units": ", ".join(sorted({each.unit for each in facts})),
            "columns": ", ".join(further) or "none",
            "digest": self.digest,
        }


def open_cohort(dataset: Dataset, cache: Cache, workers: Workers, skip_bad: bool) -> Cohort:
    """Survey the recordings that the cache does not know, so that bad input fails early."""
    skipped: dict[str, str] = {}

    def reject(name: str, cause: str) -> None:
        if not skip_bad:
            raise DatasetError(f"{cause}\nTo go on without {name}, add dataset.skip_bad=true.")
        skipped[name] = cause

    recordings = {}
    for name in dataset.index["id"]:
        try:
            recordings[name] = dataset.recording(name)
        except DatasetError as error:
            reject(name, str(error))
    cached = {name: cache.survey(recording.fingerprint) for name, recording in recordings.items()}
    surveys = {name: facts for name, facts in cached.items() if facts is not None}
    new = [recording for name, recording in recordings.items() if name not in surveys]
    for name, found in workers.map(partial(_survey, cache), new, "Reading"):
        if isinstance(found, str):
            reject(name, found)
        else:
            surveys[name] = found
    if not surveys:
        raise DatasetError(f"No recording can be read. The first: {next(iter(skipped.values()))}")

    listing = tuple(dataset.findings)
    dataset = dataset.without(list(skipped)) if skipped else dataset
    names = list(dataset.index["id"])
    return Cohort(
        name=dataset.name,
        index=dataset.index,
        recordings={name: recordings[name] for name in names},
        surveys={name: surveys[name] for name in names},
        classes=tuple(dataset.classes) if dataset.has_labels else (),
        digest=dataset.digest,
        source=str(getattr(dataset.adapter, "root", None) or type(dataset.adapter).__name__),
        simulated=dataset.simulated,
        has_subjects=dataset.has_subjects,
        listing=listing,
        skipped=dict(sorted(skipped.items())),
    )


def _survey(cache: Cache, recording: Recording) -> tuple[str, Survey | str]:
    try:
        facts = survey(recording.load())
    except DatasetError as error:
        return recording.id, str(error)
    cache.keep_survey(recording.fingerprint, facts)
    return recording.id, facts


def with_test_set(train: Cohort, test: Cohort, distinct_subjects: bool) -> Cohort:
    """Join two datasets, matching labels by name, once nobody is found to be in both."""
    spelling = {label.casefold(): label for label in train.classes}
    if {label.casefold() for label in test.classes} != set(spelling):
        raise ExperimentError(
            f"The classes differ: {', '.join(train.classes)} in dataset, but "
            f"{', '.join(test.classes) or 'none'} in test_dataset.\n"
            "Match them with test_dataset.relabel={old:new} and dataset.classes."
        )
    seen = {facts.content: name for name, facts in train.surveys.items()}
    for name, facts in test.surveys.items():
        if facts.content in seen:
            raise ExperimentError(
                f"{name} of test_dataset has the same samples as {seen[facts.content]} of "
                "dataset. Keep it out of one of them, with dataset.select for example."
            )
    shared = sorted(set(train.index["subject"]) & set(test.index["subject"]))
    if shared and not distinct_subjects:
        raise ExperimentError(
            f"{len(shared)} subject ids, such as {shared[0]}, are in both dataset and "
            "test_dataset. If they are different people, add cv.distinct_subjects=true."
        )
    index = test.index.assign(
        id="test:" + test.index["id"],
        subject="test:" + test.index["subject"],
        label=[spelling[label.casefold()] for label in test.index["label"]],
    )
    return replace(
        train,
        index=pd.concat([train.index, index], ignore_index=True).fillna(""),
        recordings={**train.recordings, **{f"test:{k}": v for k, v in test.recordings.items()}},
        surveys={**train.surveys, **{f"test:{k}": v for k, v in test.surveys.items()}},
        digest=key_of(train.digest, test.digest),
        simulated=train.simulated or test.simulated,
        has_subjects=train.has_subjects and test.has_subjects,
        listing=train.listing + test.listing,
        skipped={**train.skipped, **{f"test:{k}": v for k, v in test.skipped.items()}},
        test=test,
    )
