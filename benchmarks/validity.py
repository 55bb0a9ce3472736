"""Do p-values, intervals and the winner's correction keep their promises on simulated cohorts?

Every cohort goes through the shipped pipelines: imputing, scaling and the baseline itself.
"""

import argparse

import numpy as np
from joblib import Parallel, delayed

from phasebench.experiments._comparison.paired import hits, paired_test
from phasebench.experiments._config.request import Request
from phasebench.experiments._evaluation.crossvalidation import Problem, p_value
from phasebench.experiments._evaluation.design import Design, Validation
from phasebench.experiments._evaluation.learner import Learner
from phasebench.experiments._evaluation.resampling import corrected_best, estimate

FEATURES = 10
PERMUTATIONS = 19  # The fewest with which p can reach 0.05; the test is exact at any number.
# Title: subjects, recordings of each, classes, whether a subject has every label, validation.
COHORTS = {
    "40 subjects": (40, 1, 2, False, Validation()),
    "120 subjects": (120, 1, 2, False, Validation()),
    "40 subjects, 3 repeats": (40, 1, 2, False, Validation(repeats=3)),
    "45 subjects, 3 classes, 4 recordings each": (45, 4, 3, False, Validation()),
    "12 subjects with both labels, 6 recordings each": (12, 6, 2, True, Validation()),
}


def problem(cohort: str, learner: Learner, seed: int, effect: float = 0.0) -> Problem:
    subjects, each, classes, within, validation = COHORTS[cohort]
    rng = np.random.default_rng(seed)
    subject = np.repeat(np.arange(subjects), each)
    label = (np.arange(len(subject)) if within else subject) % classes
    # Each subject has a signature, which a leak would exploit.
    signal = rng.normal(size=(subjects, FEATURES))[subject] + rng.normal(
        size=(len(subject), FEATURES)
    )
    signal = signal / np.sqrt(2) + effect * label[:, None] * (np.arange(FEATURES) < 3)
    names = tuple(map(str, range(classes)))
    return Problem(signal, Design.of(names, label.astype(str), subject), learner, validation)


def covers(task: Problem) -> bool:
    predictions = task.cross_validate().predictions
    found = estimate(predictions)
    return found.low <= predictions.chance <= found.high


def significant(task: Problem) -> bool:
    return p_value(task.score(), task.permuted_scores(range(PERMUTATIONS))) <= 0.05


def search(learners: list[Learner], seed: int) -> tuple[float, float, bool, float]:
    tasks = [problem("40 subjects", learners[n % 4], 10_000 + 50 * seed + n) for n in range(50)]
    runs = [task.cross_validate().predictions for task in tasks]
    found = corrected_best(runs)
    pairs = zip(runs[::2], runs[1::2], strict=True)
    false = np.mean([paired_test(a, hits([a]), hits([b])).p < 0.05 for a, b in pairs])
    best = max(run.correct.mean() for run in runs)
    return best, found.score, found.low <= 0.5 <= found.high, float(false)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=1000, help="for each interval row")
    count = parser.parse_args().cohorts
    learners = [each.task.learner for each in Request([]).configurations()]
    pool = Parallel(n_jobs=-1)

    def share(check: object, cohort: str, trials: int, effect: float = 0.0) -> str:
        tasks = (problem(cohort, learners[n % 4], n, effect) for n in range(trials))
        return f"{np.mean(pool(delayed(check)(task) for task in tasks)):.1%} of {trials}"

    print(
        "| Simulated cohort, no effect | Intervals that cover chance | p <= 0.05 |\n|---|---|---|"
    )
    for cohort in COHORTS:
        coverage, alarms = share(covers, cohort, count), share(significant, cohort, 2 * count // 5)
        print(f"| {cohort} | {coverage} | {alarms} |", flush=True)
    found = share(significant, "40 subjects", count // 10, effect=1.0)
    print(f"\nPlanted effect (1 SD in 3 of {FEATURES} features, 40 subjects): found in {found}.")
    searches = count // 10
    best, corrected, covered, false = np.mean(
        pool(delayed(search)(learners, seed) for seed in range(searches)), axis=0
    )
    print(
        f"Best of 50 useless configurations, over {searches} searches: {best:.3f} as picked, "
        f"{corrected:.3f} corrected; its interval covers chance in {covered:.0%}."
    )
    print(
        f"Paired test between useless configurations: p < 0.05 in {false:.1%} of {25 * searches}."
    )


if __name__ == "__main__":
    main()
