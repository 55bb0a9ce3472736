"""A methods paragraph, built from what a run really did."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ...datasets import Preprocessing
from .._evaluation.crossvalidation import Problem
from .._extraction.cohort import Cohort
from .._extraction.extraction import Extraction
from .._extraction.table import FeatureTable
from .._text import as_text, listed
from .._versions import versions

_MODELS = {
    "BalancedSVM": "a support vector machine",
    "BalancedKNN": "a k-nearest-neighbour classifier",
    "BalancedLDA": "linear discriminant analysis",
    "BalancedLogistic": "logistic regression",
    "BalancedTree": "a decision tree",
    "SVC": "a support vector machine",
    "KNeighborsClassifier": "a k-nearest-neighbour classifier",
    "LinearDiscriminantAnalysis": "linear discriminant analysis",
    "DecisionTreeClassifier": "a decision tree",
    "DummyClassifier": "a chance baseline",
}


@dataclass(frozen=True)
class Step:
    """A selector or a model, with the settings that its config states."""

    name: str
    settings: Mapping[str, Any]


def methods_paragraph(
    extraction: Extraction,
    table: FeatureTable,
    problem: Problem,
    steps: Mapping[str, Step],
    permutations: int,
) -> str:
    parts = (
        _data(extraction.cohort),
        _preprocessing(extraction.preprocessing),
        _features(extraction, table, problem),
        _model(problem, steps),
        _validation(extraction.cohort, problem, permutations),
    )
    return " ".join(sentence for part in parts for sentence in part)


def _settings(settings: Mapping[str, Any], without: tuple[str, ...] = ()) -> str:
    skipped = ("max_samples", *without)
    shown = [
        f"{k} = {as_text(v)}" for k, v in settings.items() if k not in skipped and v is not None
    ]
    return f" ({', '.join(shown)})" if shown else ""


def _data(cohort: Cohort) -> Iterator[str]:
    index = cohort.index
    classes = listed([f"{name} (n = {(index['label'] == name).sum()})" for name in cohort.classes])
    whose = f"{index['subject'].nunique()} subjects" if cohort.has_subjects else "unknown subjects"
    source = f"{cohort.name} and {cohort.test.name}" if cohort.test else cohort.name
    kind = "simulated recordings" if cohort.simulated else "recordings"
    yield f"We analysed {len(index)} {kind} of {whose} from {source}, labelled {classes}."
    if cohort.skipped:
        yield f"A further {len(cohort.skipped)} could not be read and were left out."


def _preprocessing(steps: Preprocessing) -> Iterator[str]:
    done = []
    if steps.crop:
        start, stop = steps.crop
        done.append(
            f"cropped from {start or 0:g} s to {'the end' if stop is None else f'{stop:g} s'}"
        )
    if steps.reference:
        done.append(f"re-referenced ({as_text(steps.reference)})")
    if steps.notch:
        done.append(f"notch-filtered at {as_text(steps.notch).strip('[]')} Hz")
    if steps.bandpass:
        edges = zip(("above", "below"), steps.bandpass, strict=True)
        band = " and ".join(f"{side} {edge:g} Hz" for side, edge in edges if edge)
        kind = "FIR" if steps.filter == "fir" else f"Butterworth of order {steps.filter_order}"
        done.append(f"filtered to keep frequencies {band} (zero-phase {kind})")
    if steps.resample:
        done.append(f"resampled to {steps.resample:g} Hz")
    if steps.envelope:
        width = "chosen by entropy" if steps.envelope == "auto" else f"{steps.envelope} s"
        done.append(f"reduced to an RMS envelope (window {width})")
    if steps.zscore:
        done.append("z-scored")
    if steps.window:
        overlap = f"{steps.overlap:g} s of overlap" if steps.overlap else "no overlap"
        done.append(f"cut into windows of {steps.window:g} s with {overlap}")
    channels = ", ".join(steps.channels or ())
    yield f"The signals ({channels}) were {listed(done) if done else 'used whole and unfiltered'}."


def _features(extraction: Extraction, table: FeatureTable, problem: Problem) -> Iterator[str]:
    sets = listed([name + _settings(vars(each)) for name, each in extraction.feature_sets.items()])
    yield f"We computed {len(table.columns)} features: {sets}."
    if table.chosen.size:
        yield "Automatic settings were estimated from each recording alone."
    if len(table.values) > len(extraction.cohort.index):
        yield (
            "Features were averaged over the windows of each recording."
            if problem.validation.aggregate == "mean"
            else "Each window was classified, and the majority decided."
        )


def _model(problem: Problem, steps: Mapping[str, Step]) -> Iterator[str]:
    grid = problem.learner.grid
    tuned = tuple(name.partition("__")[2] for name in grid)
    kind = type(problem.learner.pipeline[-1]).__name__
    selection = ""
    if "selector" in steps:
        selection = f", selected by {steps['selector'].name}"
        selection += _settings(steps["selector"].settings, tuned)
    yield (
        f"Undefined values were replaced by the median, and features were standardised{selection} "
        f"and classified by {_MODELS.get(kind, kind)}{_settings(steps['model'].settings, tuned)}; "
        "each of these steps was fitted to the training data alone."
    )
    if grid:
        searched = listed([f"{k.partition('__')[2]} in {as_text(v)}" for k, v in grid.items()])
        folds = problem.validation.inner_folds
        yield f"We chose {searched} by {folds}-fold validation by subject within the training data."


def _validation(cohort: Cohort, problem: Problem, permutations: int) -> Iterator[str]:
    cv, subjects = problem.validation, cohort.has_subjects
    by = cv.by if subjects or cv.leaky else "recording"
    if cohort.test:
        yield f"The model was trained on {cohort.name} and tested on {cohort.test.name}."
    else:
        scheme = f"stratified {cv.folds}-fold" if cv.folds else "leave-one-out"
        repeats = f", repeated {cv.repeats} times" if cv.repeats > 1 else ""
        caveat = "; one subject's data could fall on both sides" if by != "subject" else ""
        yield f"We used {scheme} cross-validation by {by}{repeats}{caveat}."
    unit = "subject" if problem.design.by_subject and subjects else "recording"
    yield (
        f"Scores come from the pooled held-out predictions, one for each {unit}. The 95% interval "
        "is a Wilson interval whose variance was estimated by resampling "
        + ("subjects" if subjects else "recordings")
        + ("." if cohort.test else " and widened for the overlap of the training folds.")
    )
    if count := permutations:
        where = "between" if problem.design.by_subject else "within"
        yield f"The p-value comes from {count} permutations of the labels {where} subjects."
    used = versions()
    yield (
        f"We used phasebench {used['phasebench']} with MNE-Python {used['mne']} and scikit-learn "
        f"{used['scikit-learn']}, and the seed {problem.seed}."
    )
