"""A dataset whose every recording has been read once, measured and checked."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...datasets import Dataset, DatasetError, Recording, Survey, survey
from ...datasets._same_person import same_person_findings, signature
from .._errors import ExperimentError
from .._hashing import key_of
from .._workers import Workers
from .cache import Cache, Surveyed

# Under twice the power beside it there is no peak, and the ratio only shows the spectrum's shape.
_NO_PEAK = np.log10(2)
_MOST_CLASSES = 24


@dataclass(frozen=True, eq=False)
class Cohort:
    name: str
    index: pd.DataFrame
    recordings: Mapping[str, Recording]
    surveys: Mapping[str, Survey]
    """Empty for a table of ready-made features."""
    contents: Mapping[str, str]
    """For each recording, a hash that its copies share."""
    classes: tuple[str, ...]
    digest: str
    source: str
    simulated: bool
    has_subjects: bool
    listing: tuple[str, ...]
    """What is odd about the folder, such as files that the pattern missed."""
    skipped: Mapping[str, str]
    """Why each recording that is left out could not be read."""
    outcome: str = "label"
    """The name of the column that the label comes from."""
    account: tuple[str, ...] = ()
    """For a methods section: what the label is, and what the user's settings left out."""
    emptied: Mapping[str, str] = field(default_factory=dict)
    """Why each recording that preprocessing left too little of is left out."""
    test: "Cohort | None" = None
    """The test dataset, whose recordings are also the last ones here."""

    @property
    def held_out(self) -> int:
        """How many of the last recordings are of the test dataset."""
        return 0 if self.test is None else int(self.index["id"].str.startswith("test:").sum())

    @property
    def in_microvolts(self) -> bool:
        return all(facts.unit == "µV" for facts in self.surveys.values())

    def without(self, emptied: Mapping[str, str]) -> "Cohort":
        """Less the recordings that have no rows in the feature table."""
        if not emptied:
            return self
        index = self.index[~self.index["id"].isin(list(emptied))].reset_index(drop=True)
        kept = {
            part: {name: each for name, each in getattr(self, part).items() if name not in emptied}
            for part in ("recordings", "surveys", "contents")
        }
        return replace(self, index=index, emptied=emptied, **kept)  # type: ignore[arg-type]

    def measured(self) -> pd.DataFrame:
        """The built-in confounds, one row for each recording."""
        return pd.DataFrame(map(measured, self.surveys.values()))

    def findings(self) -> pd.DataFrame:
        """One row for everything that is wrong."""
        rows = [("", "listing", text) for text in self.listing]
        rows += [(name, "unreadable", cause) for name, cause in self.skipped.items()]
        rows += [(name, "too little left", cause) for name, cause in self.emptied.items()]
        first: dict[str, str] = {}
        for name, content in self.contents.items():
            if name in self.surveys:
                rows += [(name, *finding) for finding in self.surveys[name].findings.items()]
            if first.setdefault(content, name) != name:
                alike = "samples" if self.surveys else "features"
                rows.append((name, "identical", f"same {alike} as {first[content]}"))
        return pd.DataFrame(rows, columns=["recording", "kind", "detail"])

    def warnings(self) -> list[str]:
        """The findings, in one sentence for each kind."""
        sentences = list(self.listing)
        sentences += [f"Skipped {name}: {cause}" for name, cause in self.skipped.items()]
        sentences += [f"Left out {name}: {cause}" for name, cause in self.emptied.items()]
        by_kind = defaultdict(list)
        for name, kind, detail in self.findings().itertuples(index=False):
            if kind not in ("listing", "unreadable", "too little left"):
                by_kind[kind].append(f"{name} ({detail.rstrip('.')})")
        for kind, cases in by_kind.items():
            share = f"{len(cases)} of {len(self.index)} recordings"
            sentences.append(f"Data quality, {kind}: {share}, such as {cases[0]}.")
        return sentences

    def summary(self) -> dict[str, str]:
        """What the dataset holds, for people to read."""
        counts = self.index["label"].value_counts()
        further = [c for c in self.index if c not in ("id", "subject", "label", "source")]
        classes = [f"{name} ({counts.get(name, 0)} recordings)" for name in self.classes]
        if len(classes) > _MOST_CLASSES:
            classes = [f"{len(classes)} different labels, such as {', '.join(self.classes[:3])}"]
        return {
            "dataset": self.name + (" (simulated)" if self.simulated else ""),
            "recordings": str(len(self.index)),
            "subjects": str(self.index["subject"].nunique()) if self.has_subjects else "no ids",
            "classes": ", ".join(classes) or "none",
            **(_signal_summary(list(self.surveys.values())) if self.surveys else {}),
            "columns": ", ".join(further) or "none",
            "digest": self.digest,
        }


def measured(facts: Survey) -> dict[str, float]:
    return {
        "duration": facts.duration,
        "sampling rate": facts.sfreq,
        "amplitude": facts.amplitude,
        "mains peak": float(np.fmax(facts.mains, _NO_PEAK)),
    }


def _signal_summary(facts: Sequence[Survey]) -> dict[str, str]:
    durations = pd.Series([each.duration for each in facts])
    montages = list(dict.fromkeys(tuple(each.channels) for each in facts))
    channels = f"{len(montages[0])}: {', '.join(montages[0])}"
    if others := len({frozenset(montage) for montage in montages}) - 1:
        channels += f" (and {others} other sets of channels)"
    left_out = {name: why for each in facts for name, why in each.left_out.items()}
    by_reason = defaultdict(list)
    for name, why in left_out.items():
        by_reason[why].append(name)
    unused = "; ".join(f"{', '.join(names)} ({why})" for why, names in by_reason.items())
    summary = {
        "device": ", ".join(sorted({each.device for each in facts} - {""})),
        "rates": ", ".join(f"{rate:g} Hz" for rate in sorted({each.sfreq for each in facts})),
        "channels": channels,
        "not signal": unused
        and f"{unused}. Naming one in dataset.channels, with the signals, brings it back.",
        "durations": f"{durations.min():.4g} to {durations.max():.4g} s, "
        f"median {durations.median():.4g} s",
        "units": ", ".join(sorted({each.unit for each in facts})),
    }
    return {name: text for name, text in summary.items() if text}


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

    dataset = dataset.without(list(skipped)) if skipped else dataset
    names = list(dataset.index["id"])
    return replace(
        listed_cohort(dataset, {name: surveys[name].signature for name in names}),
        recordings={name: recordings[name] for name in names},
        surveys={name: surveys[name].survey for name in names},
        contents={name: surveys[name].survey.content for name in names},
        skipped=dict(sorted(skipped.items())),
    )


def listed_cohort(dataset: Dataset, signatures: Mapping[str, Any]) -> Cohort:
    """All that is known of a dataset without its signals."""
    index, adapter, doubts = dataset.index, dataset.adapter, []
    if dataset.has_subjects:
        doubts = same_person_findings(index, signatures, getattr(adapter, "pattern", None))
    return Cohort(
        name=dataset.name,
        index=index,
        recordings={},
        surveys={},
        contents={},
        classes=tuple(dataset.classes) if dataset.has_labels else (),
        digest=dataset.digest,
        source=str(getattr(adapter, "root", None) or type(adapter).__name__),
        simulated=bool(adapter.simulated),
        has_subjects=dataset.has_subjects,
        listing=(*doubts, *dataset.findings),
        skipped={},
        outcome=str(dataset._label or getattr(adapter, "label_column", None) or "label"),
        account=tuple(dataset._account()),
    )


def _survey(cache: Cache, recording: Recording) -> tuple[str, Surveyed | str]:
    try:
        signal = recording._open()
        surveyed = Surveyed(survey(signal), signature(signal))
    except DatasetError as error:
        return recording.id, str(error)
    recording._require_unchanged()
    cache.keep_survey(recording.fingerprint, surveyed)
    return recording.id, surveyed


def with_test_set(train: Cohort, test: Cohort, distinct_subjects: bool) -> Cohort:
    """Join two datasets, matching labels by name, once nobody is found to be in both."""
    spelling = {label.casefold(): label for label in train.classes}
    seen = {content: name for name, content in train.contents.items()}
    for name, content in test.contents.items():
        if content in seen:
            raise ExperimentError(
                f"{name} of test_dataset has the same samples as {seen[content]} of "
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
        label=[spelling.get(label.casefold(), label) for label in test.index["label"]],
    )
    return replace(
        train,
        index=pd.concat([train.index, index], ignore_index=True).fillna(""),
        recordings={**train.recordings, **{f"test:{k}": v for k, v in test.recordings.items()}},
        surveys={**train.surveys, **{f"test:{k}": v for k, v in test.surveys.items()}},
        contents={**train.contents, **{f"test:{k}": v for k, v in test.contents.items()}},
        account=train.account + test.account,
        digest=key_of(train.digest, test.digest),
        simulated=train.simulated or test.simulated,
        has_subjects=train.has_subjects and test.has_subjects,
        listing=train.listing + test.listing,
        skipped={**train.skipped, **{f"test:{k}": v for k, v in test.skipped.items()}},
        test=test,
    )
