"""Out-of-fold predictions of a number, their scores, and intervals by the jackknife of subjects."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from ..design import Codes, codes_of
from .intervals import RESAMPLES, Estimate

Values = NDArray[np.float64]
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class NumericPredictions:
    truth: Values
    """For each unit."""
    group: Codes
    """For each unit, the independent subject that it belongs to."""
    fold: Codes
    """repeats x units, as are the next two."""
    predicted: Values
    baseline: Values
    """What is predicted without any feature."""

    chance = 0.0

    @property
    def folds(self) -> int:
        return int(self.fold.max()) + 1

    @property
    def weights(self) -> Values:
        return np.full(len(self.truth), 1 / len(self.truth))

    @property
    def credit(self) -> Values:
        """repeats x units: what each adds to the score, which is their mean."""
        worst = max(np.square(self.baseline - self.truth).mean(), _TINY)
        return 1 - np.square(self.predicted - self.truth) / worst

    @property
    def score(self) -> float:
        """R squared: the share of the baseline's squared error that the model removes."""
        return float(self.credit.mean())

    def by_subject(self, *terms: Values) -> Values:
        """subjects x terms: the sums of repeats x units, averaged over the repeats."""
        means = (np.broadcast_to(term, self.fold.shape).mean(axis=0) for term in terms)
        return np.column_stack([np.bincount(self.group, mean) for mean in means])

    @cached_property
    def squared_errors(self) -> Values:
        """subjects x 2: of the model, and of the baseline."""
        return self.by_subject(
            *np.square([self.predicted - self.truth, self.baseline - self.truth])
        )

    def take(self, units: NDArray[np.bool_]) -> Self:
        repeated = {
            name: getattr(self, name)[:, units] for name in ("fold", "predicted", "baseline")
        }
        return replace(self, truth=self.truth[units], group=codes_of(self.group[units]), **repeated)

    @classmethod
    def joined(cls, runs: Sequence[Self]) -> Self:
        """Runs that differ only in their seed, as the repeats of one run."""
        names = ("fold", "predicted", "baseline")
        return replace(runs[0], **{n: np.vstack([getattr(run, n) for run in runs]) for n in names})

    def frame(self, subjects: NDArray, units: NDArray) -> pd.DataFrame:
        repeats, count = self.predicted.shape
        return pd.DataFrame(
            {
                "repeat": np.repeat(np.arange(repeats), count),
                "fold": self.fold.ravel(),
                "unit": np.tile(units, repeats),
                "subject": np.tile(subjects, repeats),
                "group": np.tile(self.group, repeats),
                "label": np.tile(self.truth, repeats),
                "prediction": self.predicted.ravel(),
                "baseline": self.baseline.ravel(),
            }
        )

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> Self:
        """The reverse of `frame`, also where every cell is text."""

        def column(name: str, kind: type = float) -> NDArray:
            return frame[name].to_numpy(dtype=kind).reshape(int(frame["repeat"].iloc[-1]) + 1, -1)

        group, fold = codes_of(column("group", int)[0]), column("fold", int)
        return cls(column("label")[0], group, fold, column("prediction"), column("baseline"))


def _dependence(predictions: NumericPredictions) -> float:
    """The variance of a cross-validated score over that which its own subjects show.

    For a linear model with nothing to find, the gain on one subject from training on another
    equals the gain the other way round. Every such term counts twice, unless both share a fold.
    """
    return 2 - 1 / predictions.folds


def _jackknife(
    predictions: NumericPredictions,
    sums: Values,
    statistic: Callable[..., Values],
    least: float = 0,
) -> tuple[float, float]:
    """A function of the totals of subjects x terms, and the half-width of its 95% interval."""
    count = len(sums)
    with np.errstate(all="ignore"):
        value = float(statistic(*sums.sum(axis=0)))
        variance = (count - 1) * np.var(statistic(*(sums.sum(axis=0) - sums).T))
    spread = np.sqrt(np.maximum(variance, least) * _dependence(predictions))
    return value, float(special.stdtrit(max(count - 1, 1), 0.975) * spread)


def _log_ratio(above: Values, below: Values) -> Values:
    return np.log(np.maximum(above, _TINY)) - np.log(np.maximum(below, _TINY))


def r_squared(predictions: NumericPredictions) -> Estimate:
    """The interval is found on the logarithm of the errors' ratio, which is nearly normal."""
    value, half = _jackknife(predictions, predictions.squared_errors, _log_ratio)
    return Estimate(*(-np.expm1([value, min(value + half, 700), value - half])).tolist())


def mean_absolute_error(predictions: NumericPredictions) -> Estimate:
    sums = predictions.by_subject(np.abs(predictions.predicted - predictions.truth), np.ones(1))
    value, half = _jackknife(predictions, sums, _log_ratio)
    return Estimate(*np.exp([value, value - half, min(value + half, 700)]).tolist())


def correlation(predictions: NumericPredictions) -> Estimate:
    """Pearson's r of the outcome and the prediction, less each prediction's baseline.

    Holding out a high outcome lowers the training mean. With that left in, a model that has learnt
    nothing gets a negative r, and -1 when one subject is left out at a time.
    """
    x, y = (
        predictions.predicted - predictions.baseline,
        predictions.truth - predictions.truth.mean(),
    )
    _, fold = np.unique(predictions.fold[0], return_inverse=True)

    def own_mean(values: Values) -> Values:
        return (np.bincount(fold, values) / np.bincount(fold))[fold]

    if np.allclose(predictions.baseline, own_mean(predictions.truth), rtol=1e-12, atol=0):
        # Across sites the baseline is each site's own mean, and r is within sites as R² is.
        x, y = x - [own_mean(each) for each in x], y - own_mean(y)
    if np.ptp(x) <= 1e-9 * np.ptp(y):
        return Estimate(0.0, 0.0, 0.0)

    def fisher(n: Values, x: Values, y: Values, xx: Values, yy: Values, xy: Values) -> Values:
        r = (xy - x * y / n) / np.sqrt((xx - x * x / n) * (yy - y * y / n))
        return np.arctanh(np.clip(np.nan_to_num(r), -1 + 1e-12, 1 - 1e-12))

    x = x - x.mean()
    sums = predictions.by_subject(np.ones(1), x, y, x * x, y * y, x * y)
    value, half = _jackknife(predictions, sums, fisher)
    return Estimate(*np.tanh([value, value - half, value + half]).tolist())


def corrected_best(runs: Sequence[NumericPredictions]) -> Estimate:
    """As `resampling.corrected_best`, on the logarithm of the errors' ratio."""
    picked = r_squared(max(runs, key=lambda run: run.score))
    if len(runs) == 1:
        return picked
    errors, baselines = np.stack([run.squared_errors for run in runs]).T
    count = len(errors)
    drawn = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), RESAMPLES)
    drawn = drawn[(drawn == 0).any(axis=1)]
    winners = _log_ratio(drawn @ errors, drawn @ baselines).argmin(axis=1)
    left = (drawn == 0).astype(np.float64)
    outside = [(left * each.T[winners]).sum(axis=1).mean() for each in (errors, baselines)]
    score, low = np.log1p(-np.minimum([picked.score, picked.low], 1 - 1e-12))
    luck = max(float(_log_ratio(*outside)) - score, 0) * _dependence(runs[0]) ** 0.5
    return Estimate(-float(np.expm1(score + luck)), -float(np.expm1(low + luck)), picked.high)
