"""Quick simulations with no true effect, and with a planted one. benchmarks/ has the full ones."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from phasebench.experiments._comparison.paired import (
    Difference,
    combine,
    hits,
    holm,
    paired_test,
)
from phasebench.experiments._evaluation.crossvalidation import Problem, p_value
from phasebench.experiments._evaluation.design import Design, Validation
from phasebench.experiments._evaluation.predictions import Predictions
from phasebench.experiments._evaluation.resampling import corrected_best, estimate

SUBJECTS = 40
DESIGN = Design.of(("a", "b"), ["a", "b"] * (SUBJECTS // 2), np.arange(SUBJECTS))


class NearestMean:
    """A linear classifier that stands in for a whole pipeline, at a hundredth of its cost."""

    def fit(self, X, design):
        model = NearestMean()
        model.means = np.array([X[design.label == code].mean(axis=0) for code in (0, 1)])
        return model, {}

    steps = ()

    def lean(self, X):
        return self

    def __getitem__(self, _):
        return self

    def predict(self, X):
        return np.linalg.norm(X[:, None] - self.means, axis=2).argmin(axis=1)


def problem(seed, effect=0.0):
    X = np.random.default_rng(seed).normal(size=(SUBJECTS, 8)) + effect * DESIGN.label[:, None]
    return Problem(X, DESIGN, NearestMean(), Validation())


def predictions(seed, effect=0.0):
    return problem(seed, effect).cross_validate().predictions


def plausible(count, trials, rate):
    return stats.binomtest(count, trials, rate).pvalue > 0.001


def test_intervals_cover_chance_in_95_percent_of_null_cohorts():
    intervals = [estimate(predictions(seed)) for seed in range(600)]
    assert plausible(sum(each.low <= 0.5 <= each.high for each in intervals), 600, 0.95)


def test_p_values_are_uniform_without_an_effect():
    problems = [problem(seed) for seed in range(120)]
    p = np.array([p_value(each.score(), each.permuted_scores(range(19))) for each in problems])
    assert plausible(int((p <= 0.05).sum()), 120, 0.05)
    assert 0.45 < p.mean() < 0.65  # Ties and the 19 permutations put it a little above a half.


def test_a_planted_effect_is_found():
    planted = problem(0, effect=1.0)
    assert p_value(planted.score(), planted.permuted_scores(range(99))) == 0.01
    assert estimate(planted.cross_validate().predictions).low > 0.5


def test_a_perfect_score_of_few_subjects_still_has_an_interval():
    found = estimate(predictions(0, effect=50))
    assert found.score == pytest.approx(1)
    assert found.low < 0.025 ** (1 / SUBJECTS)  # The exact binomial bound.


def test_the_best_of_50_useless_configurations_is_corrected_to_chance():
    searches = [[predictions(50 * search + n) for n in range(50)] for search in range(20)]
    assert np.mean([max(run.correct.mean() for run in runs) for runs in searches]) > 0.65
    corrected = np.mean([corrected_best(runs).score for runs in searches])
    assert corrected == pytest.approx(0.5, abs=0.04)


def test_a_true_winner_keeps_its_score():
    winner = predictions(99, effect=1.5)
    found = corrected_best([winner, *(predictions(seed) for seed in range(20))])
    assert found.score == pytest.approx(winner.correct.mean(), abs=0.02)


def test_the_paired_test_rarely_separates_two_useless_feature_sets():
    pairs = [(predictions(2 * n), predictions(2 * n + 1)) for n in range(300)]
    p = np.array([paired_test(a, hits([a]), hits([b])).p for a, b in pairs])
    assert (p < 0.05).mean() < 0.08


def test_the_paired_test_is_that_of_nadeau_and_bengio():
    a, b = predictions(1, effect=1.0), predictions(2)
    gains = [(a.correct - b.correct)[a.fold[0] == fold].mean() for fold in range(5)]
    t = np.mean(gains) / np.sqrt(np.var(gains, ddof=1) * (1 / 5 + 8 / 32))
    found = paired_test(a, hits([a]), hits([b]))
    assert (found.mean, found.p) == pytest.approx((np.mean(gains), 2 * stats.t.sf(abs(t), 4)))


def test_many_recordings_of_few_subjects_do_not_narrow_the_interval():
    def interval(each):
        truth, right = (
            np.repeat([0, 1] * 10, each),
            np.repeat([1, 1, 1, 1, 0, 0] * 3 + [1, 1], each),
        )
        group = np.repeat(np.arange(20), each)
        predicted = np.where(right, truth, 1 - truth)[None]
        return estimate(Predictions(("a", "b"), truth, group, group[None] % 5, predicted, None))

    assert interval(30).low == pytest.approx(interval(1).low, abs=0.02)


def test_corrections_and_combinations_agree_with_the_libraries():
    p = [0.01, 0.04, 0.03, 0.5]
    np.testing.assert_allclose(holm(p), multipletests(p, method="holm")[1])
    effect, combined = combine([Difference(0.1, 0.04, 0.5, 16), Difference(-0.1, 0.6, -0.2, 9)])
    one_sided = stats.combine_pvalues([0.02, 0.7], "stouffer", weights=[4, 3]).pvalue
    assert (effect, combined) == pytest.approx(((4 * 0.5 - 3 * 0.2) / 7, 2 * one_sided))
