"""The controls. One that cannot apply raises an error that says why."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import QuantileTransformer

from ...datasets import DatasetError
from ...features import BandPower, FeatureError
from .._errors import ExperimentError, StorageError
from .._evaluation.adjustment import Covariates
from .._evaluation.design import Validation
from .._evaluation.learner import Learner
from .._extraction.extraction import Extraction
from .._extraction.table import FeatureTable
from .._tasks.labelled import index_columns
from .._text import listed
from .audited import Audited, joined
from .contrasts import Contrast, paired
from .surrogates import by_kind, surrogate_tables

_FEATURES = "the features"
_REMOVED = {"windows": "windows", "channels": "bad channels", "components": "eye components"}


@dataclass(frozen=True)
class Finding:
    score: float
    """Under the control."""
    contrasts: Sequence[Contrast]
    """All must hold. A control that cannot apply has none."""
    note: str
    method: str = ""
    withheld: bool = False
    """Whether something else, which the note names, keeps it from counting."""

    @property
    def shown(self) -> bool:
        return bool(self.contrasts) and not self.withheld and all(c.holds for c in self.contrasts)

    @property
    def deciding(self) -> Contrast:
        """The weakest."""
        return min(self.contrasts, key=lambda each: np.sign(each.difference) * (1 - each.p))

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        contrasts = [Contrast(**each) for each in stored["contrasts"]]
        return replace(cls(**stored), contrasts=contrasts)


def labels(audited: Audited) -> Finding:
    found = audited.against_shuffled(_FEATURES, audited.problem(audited.table), audited.estimate)
    count = audited.permutations
    method = f"The whole procedure was repeated on {count} permutations of the labels."
    return Finding(found.reference, [found], f"The mean of {count} permutations.", method)


def surrogates(audited: Audited) -> Finding:
    kinds = by_kind(audited)
    draws = [audited.predictions(table) for table in surrogate_tables(audited, kinds)]
    found = paired(_FEATURES, "surrogates", audited.result.predictions, draws)
    keep = {
        False: "IAAFT surrogates, which keep each channel's spectrum and values",
        True: "phase-randomised surrogates, which keep spectra and cross-spectra but not values",
    }
    what = "; and ".join(
        keep[joint] + f", for {listed(list(part.feature_sets))}" * (len(kinds) > 1)
        for joint, part in kinds.items()
    )
    method = f"Every window was replaced, {len(draws)} times over, by {what}."
    return Finding(found.reference, [found], f"The mean of {len(draws)} sets of {what}.", method)


def spectrum(audited: Audited) -> Finding:
    table, power = audited.table, _band_power(audited)
    known = {column.tobytes() for column in power.values.T}
    pairs = zip(table.columns, table.values.T, strict=True)
    if not (others := [name for name, column in pairs if column.tobytes() not in known]):
        raise ExperimentError("The run's features are band power.")
    both = audited.predictions(joined(power, table.taking(others)))
    alone = audited.predictions(power)
    found = paired("band power with the features", "band power alone", both, [alone])
    bands = listed([*dict.fromkeys(c.measure.partition(".")[2] for c in power.described.values())])
    method = f"The model was given band power ({bands}) with and without the features."
    return Finding(found.reference, [found], f"The bands are {bands}.", method)


def _band_power(audited: Audited) -> FeatureTable:
    features = audited.features
    if not isinstance(features, Extraction):
        if not (own := [name for name in audited.table.columns if name.startswith("bandpower.")]):
            raise ExperimentError(
                "Band power needs signals, or columns named bandpower.* among the run's features."
            )
        return audited.table.taking(own)
    sets = {"bandpower": BandPower(bands=audited.options.bands)}
    try:
        power = Extraction.checked(features.cohort, features.preprocessing, sets, features.cache)
    except FeatureError as error:
        cause = str(error).removeprefix("features=bandpower: ")
        raise ExperimentError(cause.replace("features.bands", "audit.bands")) from None
    return power.table(audited.workers)


def confounds(audited: Audited) -> Finding:
    """Neither half would do alone.

    Features that repeat a confound can outscore it, just by outnumbering the idle confounds beside
    it. And linear adjustment leaves whatever is not linear, which a tree or a kernel then finds.
    """
    task, table = audited.task, audited.table
    named = index_columns.named(audited.cohort, [*task.confounds, *task.adjust], "confounds", table)
    facts = index_columns.built_in(audited.cohort, table).assign(**named)
    facts = facts[[name for name in facts if _varies(facts[[name]])]]
    if facts.columns.empty:
        raise ExperimentError(
            "No confound varies between the recordings. Name index columns with confounds=[age]."
        )
    design = replace(task.design(audited.cohort), site=None)
    validation = Validation(folds=2)  # Only their tests are used, which no fold enters.
    checked = task.check_confounds(facts, design, validation, routine=())
    suspects = [name for name, found in checked.items() if found.flagged]

    plain = _without_selector(task.learner)
    rivals = [audited.predictions(_as_features(table, facts), adjust=(), learner=plain)]
    if suspects:  # Idle confounds, or one extreme recording, could hide what these know.
        alone = _as_features(table, facts[suspects])
        rivals.append(audited.predictions(alone, adjust=(), learner=_by_quantiles(plain, facts)))
    both = audited.predictions(joined(table, _as_features(table, facts)), adjust=())
    rival = max(rivals, key=lambda each: each.score)
    adds = paired("the confounds with the features", "the confounds alone", both, [rival])
    survives = audited.against_chance(
        "the adjusted features", audited.problem(table, facts, adjust=())
    )
    names = listed(list(facts))
    note = f"Checked: {names}. " + (
        f"The label goes with {listed(suspects)}."
        if suspects
        else "None clearly follows the label."
    )
    method = (
        f"The model was given the confounds ({names}) with and without the features, and then the "
        "features with the confounds regressed out in each training fold."
    )
    return Finding(survives.score, [adds, survives], note, method)


def _varies(column: pd.DataFrame) -> bool:
    return bool((pd.DataFrame(Covariates.of(column).encode(column)).nunique() > 1).any())


def _as_features(table: FeatureTable, facts: pd.DataFrame) -> FeatureTable:
    values = Covariates.of(facts).encode(facts)[table.recording]
    names = [f"confound.{number}" for number in range(values.shape[1])]
    return replace(table, values=values, columns=names, described={})


def _without_selector(learner: Learner) -> Learner:
    steps = [(name, step) for name, step in learner.pipeline.steps if name != "selector"]
    grid = {key: values for key, values in learner.grid.items() if not key.startswith("selector")}
    return replace(learner, pipeline=Pipeline(steps), grid=grid)


def _by_quantiles(learner: Learner, facts: pd.DataFrame) -> Learner:
    quantiles = QuantileTransformer(n_quantiles=max(2, min(20, len(facts) // 4)), subsample=None)
    impute, *rest = learner.pipeline.steps
    return replace(learner, pipeline=Pipeline([impute, ("quantiles", quantiles), *rest]))


def artifacts(audited: Audited) -> Finding:
    """Cleaning leaves traces of its own, by which a model can tell who needed more of it."""
    features = audited.features.signals("Cleaning")
    steps, surveys = features.preprocessing, features.cohort.surveys
    steps = replace(steps, reject=audited.options.reject or steps.reject).cleaned(surveys)
    try:
        table = replace(features, preprocessing=steps).table(audited.workers)
    except StorageError:
        raise
    except ExperimentError as error:
        raise ExperimentError(str(error).replace("preprocess.reject", "audit.reject")) from None
    cleaned = audited.against_chance("the cleaned signals", audited.problem(table))
    contrasts = [cleaned]
    removed = table.removed.drop(index=list(table.emptied)).reset_index(drop=True)
    removed = removed.loc[:, removed.nunique() > 1].add_suffix(" removed")
    if removed.size:
        tested = "the same, adjusted for what was removed"
        contrasts.append(audited.against_chance(tested, audited.problem(table, removed)))

    means = table.removed.reindex(columns=list(_REMOVED)).fillna(0).mean()
    done = [f"{means['windows']:.0%} of its windows"]
    done += [f"{means['channels']:.1f} bad channels"] * bool(steps.bad_channels)
    done += [f"{means['components']:.1f} eye components"] * bool(steps.ocular)
    notes = ["The run was cleaned already."] * (steps == features.preprocessing)
    notes.append(f"On average a recording lost {listed(done)}.")
    if table.emptied:
        notes.append(f"Too little was left of {listed(list(table.emptied))}.")
    if steps.reject not in (None, "auto") and not features.cohort.in_microvolts:
        notes.append("The unit is unknown, so the limit was taken in the files' own numbers.")
    if not steps.ocular:
        notes.append("These channels allow no ICA, so an artifact that is in most windows stays.")
    added = [each for each in steps.sentences() if each not in features.preprocessing.sentences()]
    method = " ".join(["The analysis was repeated on cleaned signals.", *added])
    return Finding(cleaned.score, contrasts, " ".join(notes), method)


CONTROLS: dict[str, Callable[[Audited], Finding]] = {
    control.__name__: control for control in (labels, surrogates, spectrum, confounds, artifacts)
}
CANNOT_APPLY = (ExperimentError, DatasetError, FeatureError)


def finding(audited: Audited, name: str) -> Finding:
    """From the journal, if an earlier attempt got that far."""
    if name not in audited.options.controls:
        return Finding(np.nan, [], "It is not among audit.controls.")
    if name in audited.journal.done:
        return Finding.from_json(audited.journal.done[name])
    try:
        found = CONTROLS[name](audited)
        doubtful = audited.leaky and found.shown and not labels(audited).shown
    except StorageError:
        raise
    except CANNOT_APPLY as error:
        return Finding(np.nan, [], " ".join(str(error).split()))
    if doubtful:
        doubt = "The run does not beat shuffled labels, so this may only be knowing people again."
        found = replace(found, withheld=True, note=f"{doubt} {found.note}")
    audited.journal.keep(name, asdict(found))
    return found
