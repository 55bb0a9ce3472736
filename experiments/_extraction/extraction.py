"""The feature table of a cohort: cached entries are read, and the rest computed in parallel."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import product
from typing import Self

from ...datasets import Prepared, Preprocessing, Recording
from ...features import Column, FeatureError, FeatureSet, Windows
from .._errors import ExperimentError, StorageError, is_mistake
from .._hashing import key_of
from .._text import as_settings, as_text, listed
from .._workers import Workers
from .cache import Cache, Entry
from .cohort import Cohort
from .recipe import Recipe, as_windows
from .source import FeatureSource
from .table import FeatureTable, assemble


@dataclass(frozen=True, eq=False, kw_only=True)
class Extraction(FeatureSource):
    """What to compute from which recordings."""

    preprocessing: Preprocessing
    cache: Cache

    @classmethod
    def checked(
        cls,
        cohort: Cohort,
        preprocessing: Preprocessing,
        feature_sets: Mapping[str, FeatureSet],
        cache: Cache,
        columns: Sequence[str] = (),
    ) -> Self:
        """Refuse what the surveys show cannot work, before any feature is computed."""
        preprocessing = preprocessing.resolve(cohort.surveys)
        shapes = sorted({preprocessing.shape(facts) for facts in cohort.surveys.values()})
        for name, feature_set in feature_sets.items():
            try:
                for samples, sfreq in {shapes[0], shapes[-1]}:
                    feature_set.check(samples, sfreq, list(preprocessing.channels or ()))
            except FeatureError as error:
                raise FeatureError(f"features={name}: {error}") from None
        return cls(
            cohort=cohort,
            preprocessing=preprocessing,
            feature_sets=feature_sets,
            cache=cache,
            columns=columns,
        )

    @cached_property
    def recipes(self) -> list[Recipe]:
        return [Recipe(name, self.preprocessing, each) for name, each in self.feature_sets.items()]

    @cached_property
    def key(self) -> str:
        recordings = list(self.cohort.recordings)
        recipes = [(recipe.name, recipe.key) for recipe in self.recipes]
        return key_of(self.cohort.digest, recordings, recipes, self.columns)

    def windows(self, name: str) -> Windows:
        return as_windows(self.preprocessing.apply(self.cohort.recordings[name].load()))

    def table(self, workers: Workers) -> FeatureTable:
        """Read what the cache has, and compute the rest."""
        recordings = self.cohort.recordings
        found = {
            (recipe.key, each.fingerprint): self.cache.entry(recipe.key, each.fingerprint)
            for each in recordings.values()
            for recipe in self.recipes
        }
        computed = 0
        for failures in _compute_missing([self], workers, lambda _, *at: found[at] is not None):
            computed += 1
            if failures:
                raise failures[0]
        entries: dict[str, dict[str, Entry]] = defaultdict(dict)
        for (name, recording), recipe in product(recordings.items(), self.recipes):
            at = recipe.key, recording.fingerprint
            if (entry := found[at] or self.cache.entry(*at)) is None:
                raise StorageError(
                    f"The features of {name} are not in {self.cache.folder}. The cache must not "
                    "be cleared during a run, and must lie in a folder that all workers share."
                )
            entries[name][recipe.name] = entry
        table = assemble(entries)
        described = {name: self._describe(name) for name in table.columns}
        return replace(table, described=described, computed=computed).choosing(self.columns)

    def _describe(self, name: str) -> Column:
        set_name, _, own = name.partition(".")
        column = self.feature_sets[set_name].describe(own)
        unit = column.unit if self.cohort.in_microvolts else column.unit.replace("µV", "units")
        return replace(column, measure=f"{set_name}.{column.measure}", unit=unit)

    def signals(self, purpose: str) -> Self:
        return self

    def sentences(self) -> list[str]:
        sets = [
            name + as_settings(each._used_settings()) for name, each in self.feature_sets.items()
        ]
        marks = any("marked bad" in facts.findings for facts in self.cohort.surveys.values())
        steps = self.preprocessing if marks else replace(self.preprocessing, marked="keep")
        return [*steps.sentences(), f"The feature sets were {listed(sets)}."]


def prefetch(extractions: Sequence[Extraction], workers: Workers) -> int:
    """Fill the cache for a whole sweep, reading each recording once; count those that were read.

    A recipe that fails is passed over: the configuration that needs it reports the error.
    """
    return sum(1 for _ in _compute_missing(extractions, workers, Cache.has_entry))


def _compute_missing(
    extractions: Sequence[Extraction], workers: Workers, cached: Callable[[Cache, str, str], bool]
) -> Iterator[list[Exception]]:
    wanted: dict[tuple[Cache, str], dict[str, Recipe]] = defaultdict(dict)
    recordings = {}
    for each in {each.key: each for each in extractions}.values():
        for recipe in each.recipes:
            missing = [
                recording
                for recording in each.cohort.recordings.values()
                if not cached(each.cache, recipe.key, recording.fingerprint)
            ]
            for recording in missing:
                recordings[recording.fingerprint] = recording
                wanted[each.cache, recording.fingerprint][recipe.key] = recipe
            if missing:
                each.cache.describe(recipe.key, _about(each.cohort, recipe))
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
    signal = recording._open()
    prepared: dict[str, Prepared] = {}
    failures: list[Exception] = []
    entries = {}
    for recipe in sorted(recipes, key=lambda recipe: recipe.preprocessing_key):
        try:
            if recipe.preprocessing_key not in prepared:
                prepared = {recipe.preprocessing_key: recipe.preprocessing.apply(signal)}
            entries[recipe.key] = recipe.apply(prepared[recipe.preprocessing_key])
        except Exception as error:
            where = f"features={recipe.name} on {recording.id}"
            error.add_note(where)
            failures.append(ExperimentError(f"{where}: {error}") if is_mistake(error) else error)
    recording._require_unchanged()
    for key, entry in entries.items():
        cache.keep_entry(key, recording.fingerprint, entry)
    return failures
