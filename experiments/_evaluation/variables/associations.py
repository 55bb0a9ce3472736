"""How features and confounds go with a continuous outcome, with the subject as the unit."""

import warnings
from collections.abc import Collection
from dataclasses import astuple, replace

import numpy as np
import pandas as pd
from scipy import special, stats
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Ridge
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import QuantileTransformer

from ..design import Design, Validation
from ..regression import Regression, Regressor, outcome_of
from ..scores.numeric import Values, r_squared
from .confounds import Confound, alarm_levels, confound_values

LEAST_SUBJECTS = 5
_PERMUTATIONS = 499


def feature_correlations(means: pd.DataFrame) -> pd.DataFrame:
    """One row for each feature, from means that are indexed by (subject, outcome).

    It is Spearman's correlation between subjects. Where the outcome varies more within subjects,
    as a stimulus level does, it is the mean of each subject's own, and those are t-tested.
    """
    subject = means.index.get_level_values(0)
    outcome = pd.Series(means.index.get_level_values(1), subject, dtype=float)
    values = means.set_axis(subject)
    own = outcome.groupby(level=0).transform("mean")
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # Constant or undefined features give NaN.
        if (outcome - own).var() > own.var():
            test = "mean of each subject's Spearman correlation"
            each = np.array([_spearman(values.loc[[s]], outcome[[s]])[0] for s in subject.unique()])
            n, r = np.isfinite(each).sum(axis=0), np.nanmean(each, axis=0)
            sd = np.nanstd(each, axis=0, ddof=1)
            t = r / np.where(sd < 1e-12, 0, sd) * np.sqrt(n)
            # Where all agree but for rounding, only their signs are evidence.
            p = np.where(np.isinf(t), 2.0 ** (1 - n), 2 * stats.t.sf(np.abs(t), n - 1))
        else:
            test = "Spearman's correlation"
            r, n = _spearman(values.groupby(level=0).mean(), outcome.groupby(level=0).mean())
            t = np.abs(r) * np.sqrt((n - 2) / np.maximum(1 - r**2, 1e-300))
            # No ranking is rarer than one of the n! orders or its reverse.
            p = np.maximum(2 * stats.t.sf(t, n - 2), 2 / special.factorial(n.clip(1, 170)))
    p = np.where(n >= LEAST_SUBJECTS, p, np.nan)
    corrected = np.full_like(p, np.nan)
    corrected[~np.isnan(p)] = stats.false_discovery_control(p[~np.isnan(p)].clip(max=1))
    table = {"n": n, "test": test, "r": r, "p": p, "p_fdr": corrected}
    return pd.DataFrame(table, index=pd.Index(means.columns, name="feature"))


def _spearman(values: pd.DataFrame, outcome: pd.Series) -> tuple[Values, np.ndarray]:
    """For each column, over the rows where it is defined; and how many those are."""
    x = values.to_numpy()
    y = np.where(np.isnan(x), np.nan, outcome.to_numpy()[:, None])
    x, y = ((ranks - ranks.mean()).to_numpy() for ranks in (pd.DataFrame(a).rank() for a in (x, y)))
    r = np.nansum(x * y, axis=0) / np.sqrt(np.nansum(x * x, axis=0) * np.nansum(y * y, axis=0))
    return r, np.isfinite(x).sum(axis=0)


def check_numeric_confounds(
    candidates: pd.DataFrame,
    design: Design,
    validation: Validation,
    seed: int,
    routine: Collection[str] = (),
) -> dict[str, Confound]:
    """As `check_confounds`: each column's R squared alone, and a permutation test of its ranks."""
    levels = alarm_levels(candidates, routine)
    if not levels:
        return {}
    blank = Regression(np.empty(0), design, Regressor(Pipeline([])), validation, seed)
    rng = np.random.default_rng([seed, 3])
    designs = [design, *(blank.shuffled(rng) for _ in range(_PERMUTATIONS))]
    ranks = np.zeros(len(design.classes))
    ranks[design.label[design.tested]] = stats.rankdata(outcome_of(design)[design.tested])
    outcomes = ranks[np.array([each.label for each in designs])]
    found = {}
    for name, level in levels.items():
        values, notes = confound_values(name, candidates[name])
        known = design.tested & ~np.isnan(values[:, 0])
        p = _permutation_p(outcomes[:, known], values[known])
        problem = replace(blank, X=values, learner=_alone(values))
        score, low, high = astuple(r_squared(problem.cross_validate().predictions))
        found[name] = Confound(score, low, high, p, p <= level, tuple(notes))
    return found


def _permutation_p(outcomes: Values, values: Values) -> float:
    """From permutations x rows of the outcome's ranks, the true order being first."""
    if not len(values):
        return 1.0
    scores = stats.rankdata(values, axis=0)
    scores = (scores - scores.mean(axis=0)) / np.maximum(scores.std(axis=0), 1e-9)
    statistic = np.square(outcomes @ scores).sum(axis=1)
    return float(np.mean(statistic >= statistic[0] * (1 - 1e-9)))


def _alone(values: Values) -> Regressor:
    steps = [("impute", SimpleImputer(strategy="median", keep_empty_features=True))]
    if values.shape[1] == 1:  # Quantiles keep a few extreme recordings from hiding a trend.
        count = max(2, min(20, len(values) // 4))
        steps.append(("encode", QuantileTransformer(n_quantiles=count, subsample=None)))
    return Regressor(Pipeline([*steps, ("model", Ridge(0.01))]))
