"""What a labelled run refuses or warns of, whatever it predicts."""

import numpy as np
import pandas as pd

from ....datasets._text import name_key
from ..._errors import ExperimentError
from ..._evaluation.adjustment import Covariates
from ..._evaluation.design import Design, Validation
from ..._evaluation.variables.numbers import read_numbers
from ..._extraction.cohort import Cohort
from ..._extraction.table import FeatureTable
from ..._text import listed


def check_covariates(facts: pd.DataFrame, cohort: Cohort) -> None:
    labels = cohort.index["label"].to_numpy()
    for column, cells in facts.items():
        pairs = len(set(zip(cells, labels, strict=True)))
        # Among many values, such as ages and scores, each may well have a label of its own.
        few = pairs <= cohort.index["subject"].nunique() / 3
        restates = few and pairs == len(set(cells)) == len(set(labels))
        if restates or name_key(str(column)) == name_key(cohort.outcome):
            raise ExperimentError(
                f"adjust: {column} is the label, so each test subject's own label would enter "
                "their features. Leave it out of adjust."
            )
    covariates = Covariates.of(facts)
    for name, count in covariates.gaps(facts).items():
        if count == len(facts):
            raise ExperimentError(f"adjust: the column {name} is empty.")
    for name, levels in covariates.levels.items():
        if levels is not None and (not levels or len(levels) > max(len(facts) / 3, 2)):
            raise ExperimentError(
                f"adjust: {name} is no column of numbers, and its {len(levels)} categories do not "
                f"suit {len(facts)} recordings. Retype or merge its values, or leave it out."
            )


def check_sites(cohort: Cohort, design: Design, column: str, permutations: int) -> None:
    if permutations and design.label_is_the_sites:
        raise ExperimentError(
            f"permutations shuffles the labels within each {column}, where they never vary. Leave "
            "it out, and judge the score by its interval."
        )
    sites = pd.Series(design.site).groupby(design.content).transform("nunique")
    if (copies := cohort.index["id"][sites > 1]).size:
        raise ExperimentError(
            f"cv.across: {copies.iloc[0]} has a copy under another {column}, so it would be "
            "trained on and tested. Keep one of them, with dataset.select for example."
        )


def resampled(cohort: Cohort, design: Design, column: str | None) -> str:
    """What an interval takes for independent, for the methods paragraph."""
    if design.label_is_the_sites:
        return f"values of {column}"
    return "subjects" if cohort.has_subjects else "recordings"


def leak(validation: Validation, has_twin: bool) -> str:
    beside = "There are too few subjects for a score by subject."
    if validation.across:
        return (
            f"The same people are on both sides of cv.across={validation.across}, so the score is "
            "about a new visit and not a new person. "
            + (
                "The score by subject, shown beside it, is for a new person."
                if has_twin
                else beside
            )
        )
    return (
        f"Leaky: the folds are split by {validation.by}, so a subject falls on both sides, and the "
        "score does not hold for a new person. "
        + ("The score by subject, shown beside it, is the one to report." if has_twin else beside)
    )


def unscored_sites(sites: pd.DataFrame, metric: str) -> list[str]:
    column, unscored = sites.columns[0], sites[sites[metric].isna()].iloc[:, 0].tolist()
    if len(unscored) == len(sites):
        return [
            f"No {column} can be scored alone, because the label hardly varies within it. The "
            f"label cannot be told from the {column}, so the interval rests on those {len(sites)} "
            "and not on the subjects."
        ]
    return [
        f"For {column} {listed(unscored)}, the label varies too little for a score of its own."
    ] * bool(unscored)


def about_covariates(facts: pd.DataFrame, table: FeatureTable) -> list[str]:
    if not facts.shape[1]:
        return []
    warnings = [
        f"adjust: {name} is missing for {count} of {len(facts)} recordings, which got the median "
        "of the training fold."
        for name, count in Covariates.of(facts).gaps(facts).items()
    ]
    for name, cells in facts.items():
        warnings += numbers.warnings(str(name)) if (numbers := read_numbers(cells)) else []
    levels = (np.diff(np.sort(table.means, axis=0), axis=0) > 0).sum(axis=0) + 1
    if coarse := int(((levels > 1) & (levels < len(facts) / 4)).sum()):
        warnings.append(
            f"adjust: {coarse} features take few different values. What is subtracted from them "
            "can then be read back, above all by a tree, so the score may still use the confound."
        )
    return warnings


def about_data(cohort: Cohort, table: FeatureTable) -> list[str]:
    warnings = cohort.warnings() + table.warnings
    if not cohort.has_subjects:
        warnings.append(
            f"{cohort.name} has no subject ids, so the validation is not by subject: one "
            "person's recordings may fall on both sides, and the scores may be too high."
        )
    blank = cohort.index["id"][np.isnan(table.means).all(axis=1)]
    if len(blank):
        warnings.append(
            f"{len(blank)} recordings, such as {blank.iloc[0]}, have no defined feature at all, "
            "so their predictions are guesses."
        )
    return warnings
