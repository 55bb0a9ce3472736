"""The feature table of a cohort: cached entries are read, and the rest computed in parallel."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...datasets import Prepared, Preprocessing, Recording
from ...features import FeatureSet, Windows
from .._config.overrides import as_text
from .._errors import ExperimentError, StorageError, is_mistake
from .._hashing import key_of
from .cache import Cache, Entry
from .cohort import Cohort
from .recipe import Recipe, as_windows
from .workers import Workers


@dataclass(frozen=True, eq=False)
class Plan:
    """What to extract from which recordings. It has been checked against their surveys."""

    cohort: Cohort
    preprocessing: Preprocessing
    feature_sets: Mapping[str, FeatureSet]
    cache: Cache

    @cached_property
    def recipes(self) -> list[Recipe]:
        return [Recipe(name, self.preprocessing, each) for name, each in self.feature_sets.items()]

    @cached_property
    def key(self) -> str:
        recordings = list(self.cohort.recordings)
        return key_of(self.cohort.digest, recordings, [(r.name, r.key) for r in self.recipes])

    def windows(self, name: str) -> Windows:
        return as_windows(self.preprocessing.apply(self.cohort.recordings[name].load()))


@dataclass(frozen=True, eq=False)
class FeatureTable:
    """One row for each window, recording after recording."""

    values: NDArray[np.float64]
    columns: list[str]
    recording: NDArray[np.intp]
    """Each row's position in the index."""
    starts: NDArray[np.float64]
    undefined: Mapping[str, int]
    chosen: pd.DataFrame
    """The settings that were estimated, one row for each recording."""
    warnings: list[str]

    @property
    def window(self) -> NDArray[np.intp]:
        return np.arange(len(self.recording)) - np.searchsorted(self.recording, self.recording)

    @cached_property
    def means(self) -> NDArray[np.float64]:
        """One row for each recording: the mean over the windows where a value is defined."""
        return np.ascontiguousarray(pd.DataFrame(self.values).groupby(self.recording).mean())

    def frame(self, index: pd.DataFrame) -> pd.DataFrame:
        keys = index.iloc[self.recording][["subject", "label", "id"]].reset_index(drop=True)
        keys = keys.rename(columns={"id": "recording"})
        keys = keys.assign(window=self.window, start=self.starts)
        return pd.concat([keys, pd.DataFrame(self.values, columns=self.columns)], axis=1)


def extract(plan: Plan, workers: Workers) -> tuple[FeatureTable, int]:
    """The table, and for how many recordings something had to be computed."""
    computed = 0
    for failures in _compute_missing([plan], workers):
        computed += 1
        if failures:
            raise failures[0]
    entries: dict[str, dict[str, Entry]] = {}
    for name, recording in plan.cohort.recordings.items():
        for recipe in plan.recipes:
            entry = plan.cache.entry(recipe.key, recording.fingerprint)
            if entry is None:
                raise StorageError(
                    f"The features of {name} are not in {plan.cache.folder}. The cache must not "
                    "be cleared during a run, and must lie in a folder that all workers share."
                )
            entries.setdefault(name, {})[recipe.name] = entry
    return assemble(entries), computed


def prefetch(plans: Sequence[Plan], workers: Workers) -> int:
    """Fill the cache for a whole sweep, reading each recording once.

    A recipe that fails is passed over: the configuration that needs it reports the error.
    """
    return sum(1 for _ in _compute_missing(plans, workers))


def _compute_missing(plans: Sequence[Plan], workers: Workers) -> Iterator[list[Exception]]:
    wanted: dict[tuple[Cache, str], dict[str, Recipe]] = defaultdict(dict)
    recordings = {}
    for plan in {plan.key: plan for plan in plans}.values():
        for recipe in plan.recipes:
            missing = [
                recording
                for recording in plan.cohort.recordings.values()
                if plan.cache.entry(recipe.key, recording.fingerprint) is None
            ]
            for recording in missing:
                recordings[recording.fingerprint] = recording
                wanted[plan.cache, recording.fingerprint][recipe.key] = recipe
            if missing:
                plan.cache.describe(recipe.key, _about(plan.cohort, recipe))
    tasks = [
        (cache, recordings[fingerprint], list(recipes.values()))
        for (cache, fingerprint), recipes in wanted.items()
    ]
    return workers.map(_compute, tasks, "Extracting")


def _about(cohort: Cohort, recipe: Recipe) -> dict[str, str]:
    settings = asdict(recipe.preprocessing) | vars(recipe.feature_set)
    defaults = asdict(Preprocessing()) | vars(type(recipe.feature_set))
    changed = [
        f"{name}={as_text(value)}"
        for name, value in settings.items()
        if name != "channels" and as_text(value) != as_text(defaults.get(name))
    ]
    return {"dataset": cohort.name, "features": recipe.name, "settings": " ".join(changed)}


def _compute(task: tuple[Cache, Recording, list[Recipe]]) -> list[Exception]:
    cache, recording, recipes = task
    signal = recording.load()
    prepared: dict[str, Prepared] = {}
    failures: list[Exception] = []
    for recipe in sorted(recipes, key=lambda recipe: recipe.preprocessing_key):
        try:
            if recipe.preprocessing_key not in prepared:
                prepared = {recipe.preprocessing_key: recipe.preprocessing.apply(signal)}
            entry = recipe.apply(prepared[recipe.preprocessing_key])
        except Exception as error:
            where = f"features={recipe.name} on {recording.id}"
            error.add_note(where)
            failures.append(ExperimentError(f"{where}: {error}") if is_mistake(error) else error)
        else:
            cache.keep_entry(recipe.key, recording.fingerprint, entry)
    return failures


def assemble(entries: Mapping[str, Mapping[str, Entry]]) -> FeatureTable:
    """Join the entries of each recording and feature set."""
    first_name, first = next(iter(entries.items()))
    undefined: Counter[str] = Counter()
    warnings: Counter[str] = Counter()
    chosen, starts = [], []
    for name, by_set in entries.items():
        for set_name, entry in by_set.items():
            if entry.columns != first[set_name].columns:
                raise ExperimentError(
                    f"features={set_name} gives other columns for {name} than for {first_name}. "
                    "Give all recordings windows of one length, with preprocess.window."
                )
            undefined.update({f"{set_name}, {why}": n for why, n in entry.undefined.items()})
            warnings.update(set(entry.warnings))
        chosen.append({f"{s}.{k}": v for s, e in by_set.items() for k, v in e.chosen.items()})
        starts.append(next(iter(by_set.values())).starts)
    values = np.vstack([np.hstack([e.values for e in row.values()]) for row in entries.values()])
    notes = [f"{text} ({n} of {len(entries)} recordings)" for text, n in sorted(warnings.items())]
    if undefined:
        reasons = "; ".join(f"{why}: {count}" for why, count in undefined.items())
        notes.append(f"{undefined.total()} of {values.size} values are undefined ({reasons}).")
    return FeatureTable(
        values=values,
        columns=[f"{name}.{column}" for name, entry in first.items() for column in entry.columns],
        recording=np.repeat(np.arange(len(starts)), [len(each) for each in starts]),
        starts=np.concatenate(starts),
        undefined=dict(undefined),
        chosen=pd.DataFrame(chosen, index=pd.Index(list(entries), name="recording")),
        warnings=notes,
    )
