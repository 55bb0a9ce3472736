"""Whether regression and validation across sites keep their promises, on simulated tables."""

from dataclasses import replace
from functools import cache

import numpy as np
from joblib import Parallel, delayed

from phasebench.experiments._config.request import Request
from phasebench.experiments._evaluation.crossvalidation import Problem, p_value
from phasebench.experiments._evaluation.design import Design, Validation
from phasebench.experiments._evaluation.learner import Learner
from phasebench.experiments._evaluation.regression import Regression, Regressor
from phasebench.experiments._evaluation.scores import numeric
from phasebench.experiments._evaluation.scores.resampling import estimate

# Subjects, recordings of each, features, folds (None leaves one out), and whether y is skewed.
DESIGNS = {
    "12 subjects, one left out at a time": (12, 1, 2, None, False),
    "40 subjects": (40, 1, 10, 5, False),
    "40 subjects, a skewed outcome": (40, 1, 2, 5, True),
    "15 subjects, 4 visits each": (15, 4, 10, 5, False),
    "100 subjects": (100, 1, 2, 5, False),
}
COHORTS, PERMUTED_COHORTS, PERMUTATIONS = 300, 100, 19


@cache
def learners(task: str) -> list[Learner]:
    return [each.task.learner for each in Request([f"task={task}"]).configurations()]


def cohort(
    rng: np.random.Generator, subjects: int, visits: int, features: int, skewed: bool, slope: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    who = np.repeat(np.arange(subjects), visits)

    def draw(width: int) -> np.ndarray:
        return rng.normal(size=(subjects, width))[who] + rng.normal(0, 0.5, (len(who), width))

    X, noise = draw(features), draw(1)[:, 0]
    return X, slope * X[:, 0] + (np.exp(0.7 * noise) if skewed else noise), who


def design_of(y: np.ndarray, who: np.ndarray) -> Design:
    texts = [repr(value) for value in y.tolist()]
    return Design.of(tuple(texts), texts, who)


def fresh_r2(problem: Regression, X: np.ndarray, y: np.ndarray, mean: float) -> float:
    model, _ = problem.learner.fit(problem.X, problem.design)
    errors = problem.learner.outputs(model, X, ())[:, 0] - y
    return float(1 - np.square(errors).sum() / np.square(y - mean).sum())


def regression(name: str, learner: Learner, seed: int) -> list[float]:
    subjects, visits, features, folds, skewed = DESIGNS[name]
    rng, found = np.random.default_rng(seed), []
    for slope in (0, 1):
        X, y, who = cohort(rng, subjects, visits, features, skewed, slope)
        problem = Regression(
            X, design_of(y, who), Regressor.like(learner), Validation(folds=folds), seed
        )
        predictions = problem.cross_validate().predictions
        r2 = numeric.r_squared(predictions)
        if slope:
            fresh = cohort(rng, 2000, 1, features, skewed, slope)[:2]
            found.append(r2.low <= fresh_r2(problem, *fresh, y.mean()) <= r2.high)
        else:
            permuted = problem.permuted_scores(range(PERMUTATIONS * (seed < PERMUTED_COHORTS)))
            small = p_value(r2.score, permuted) <= 0.05 if permuted else np.nan
            found += [r2.low > 0, numeric.correlation(predictions).low > 0, small]
    return found


def best_of_twenty(learner: Learner, seed: int) -> list[bool]:
    """Each configuration is one feature, and at most the first tells anything."""
    rng, found = np.random.default_rng(seed), []
    for slope in (0, 0.5):
        X, y, who = cohort(rng, 40, 1, 20, False, slope)
        fresh_X, fresh_y, _ = cohort(rng, 2000, 1, 20, False, slope)
        whole = Regression(X, design_of(y, who), Regressor.like(learner), Validation(), seed)
        problems = [replace(whole, X=X[:, [n]]) for n in range(20)]
        runs = [problem.cross_validate().predictions for problem in problems]
        best, r2 = int(np.argmax([run.score for run in runs])), numeric.corrected_best(runs)
        truth = fresh_r2(problems[best], fresh_X[:, [best]], fresh_y, y.mean())
        found.append(r2.low <= truth <= r2.high if slope else r2.low > 0)
    return found


def across_sites(sites: int, learner: Learner, seed: int) -> list[float]:
    """Sites differ in their features and in their share of patients; within one, classes do not."""
    rng, site = np.random.default_rng(seed), np.repeat(np.arange(sites), 20)
    label = np.where(np.tile(np.arange(20), sites) < np.where(site % 2, 16, 4), "ill", "well")
    X = rng.normal(size=(len(site), 5)) + 3 * rng.normal(size=(sites, 5))[site]
    design = Design.of(("ill", "well"), label, np.arange(len(site)))
    plain = Problem(X, design, learner, Validation(), seed)
    across = replace(plain, design=replace(design, site=site), validation=Validation(across="site"))
    found = estimate(across.cross_validate().predictions)
    return [plain.score(), found.score, found.low > 0.5]


def main() -> None:
    parallel, regressors = Parallel(-1), learners("regress")
    print(
        "| Design | R² above 0 | r above 0 | p <= 0.05 | R² covered, real effect |\n"
        + "|---" * 5
        + "|"
    )
    for name in DESIGNS:
        rows = parallel(delayed(regression)(name, regressors[n % 4], n) for n in range(COHORTS))
        print(
            f"| {name} | " + " | ".join(f"{share:.1%}" for share in np.nanmean(rows, axis=0)) + " |"
        )
    rows = parallel(delayed(best_of_twenty)(regressors[0], seed) for seed in range(100))
    print(
        "\nBest of 20, corrected: {:.0%} above 0 with no effect, {:.0%} covered with one.\n".format(
            *np.mean(rows, axis=0)
        )
    )
    for sites in (2, 4):
        classifiers = learners("classify")
        rows = parallel(delayed(across_sites)(sites, classifiers[n % 4], n) for n in range(200))
        by_subject, across, above = np.mean(rows, axis=0)
        print(
            f"{sites} sites: {by_subject:.2f} by subject, {across:.2f} across, "
            f"{above:.1%} above chance"
        )


if __name__ == "__main__":
    main()
