"""`task=classify`: tell the classes apart."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from .._errors import ExperimentError, unknown
from .._evaluation.design import Design, split, untrainable
from .._evaluation.evaluation import Evaluation
from .._evaluation.importance import importance
from .._evaluation.metrics import positive_class, summarize
from .._evaluation.predictions import Predictions
from .._evaluation.resampling import Estimate
from .._extraction.cohort import Cohort
from .._extraction.extraction import Extraction
from .._extraction.table import FeatureTable
from .._record import Record
from .._reports.methods import methods_paragraph
from .._tables import to_csv
from .._workers import Workers
from .artifacts import fold_choices
from .labelled import Labelled

_SCORES = {
    "accuracy": "Accuracy",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "f1": "F1",
    "roc_auc": "Area under the ROC curve",
    "window_balanced_accuracy": "Balanced accuracy of single windows",
    "by_subject_balanced_accuracy": "Balanced accuracy when split by subject",
    "p_value": "Permutation p-value",
    "chance": "Chance",
}
_EXTRAS = {
    "chance": "chance",
    "roc_auc": "AUC",
    "window_balanced_accuracy": "per window",
    "by_subject_balanced_accuracy": "by subject",
    "p_value": "p",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Classify(Labelled):
    name = "classify"
    metric = "balanced_accuracy"
    title = "balanced accuracy"
    baselines = ("svm", "knn", "lda", "tree")

    positive: str | None

    def check(self, extraction: Extraction) -> None:
        super().check(extraction)
        cohort = extraction.cohort
        if len(cohort.classes) < 2:
            raise ExperimentError(
                f"{cohort.name} has only the class {cohort.classes[0]!r}, and classifying needs "
                "two. Check dataset.pattern, dataset.classes and dataset.select."
            )
        positive_class(cohort.classes, self.positive)
        if self.figures:
            from .._figures.studies import FIGURES

            for name in set(self.figures) - set(FIGURES):
                raise unknown("figure", name, FIGURES)
        if not cohort.test and self.validation.by != "window":
            design = self.design(cohort)
            if lacking := untrainable(design, split(design, self.validation, self.seed)):
                raise ExperimentError(
                    f"Class {lacking!r} has too few {self.validation.by}s: while they are tested, "
                    "none is left to train on. Add some, or leave the class out with "
                    "dataset.classes."
                )

    def design(self, cohort: Cohort) -> Design:
        labels, subjects = cohort.index["label"], cohort.index["subject"]
        return Design.of(cohort.classes, labels, subjects, cohort.contents, cohort.held_out)

    def scores(self, predictions: Predictions) -> dict[str, float]:
        return summarize(predictions, positive_class(predictions.classes, self.positive))

    def tags(self, cohort: Cohort) -> dict[str, object]:
        return {"positive_class": positive_class(cohort.classes, self.positive)}

    def report(
        self, extraction: Extraction, table: FeatureTable, evaluation: Evaluation, workers: Workers
    ) -> Record:
        from .._figures import results
        from .._figures.rendering import drawing
        from .._reports.run import run_report
        from .illustration import draw_exhibit, study_exhibits

        cohort, predictions = extraction.cohort, evaluation.result.predictions
        positive = positive_class(cohort.classes, self.positive)
        losses = importance(evaluation.problem, evaluation.result, table.columns)
        with drawing():
            drawn: dict[str, tuple] = {
                "confusion_matrix": (results.confusion_matrix, predictions),
                "roc": (results.roc_curves, predictions, positive),
                "confounds": (
                    results.confounds,
                    evaluation.estimate,
                    evaluation.confounds,
                    predictions,
                ),
                "importance": (results.importance, losses),
                "strongest_features": (results.strongest, evaluation.means, evaluation.statistics),
            }
            exhibits = [draw_exhibit(name, cohort.simulated, *call) for name, call in drawn.items()]
            if self.figures:
                exhibits += study_exhibits(self, extraction, table, evaluation, workers)
        shown = [each for each in exhibits if each is not None]
        metrics = evaluation.metrics
        scores = {"Balanced accuracy (95% interval)": str(evaluation.estimate)}
        scores |= {
            title: f"{metrics[name]:.3g}" if name == "p_value" else f"{metrics[name]:.2f}"
            for name, title in _SCORES.items()
            if name in metrics
        }
        scores["Positive class"] = positive or "each in turn, averaged"
        files = {each.file: each.content for each in shown}
        files["importance.csv"] = to_csv(losses)
        files["report.html"] = run_report(
            cohort,
            evaluation,
            title=f"{'+'.join(extraction.feature_sets)} with {self.steps['model'].name} on "
            f"{cohort.name}",
            sentence=self._headline(cohort, evaluation),
            scores=scores,
            exhibits=shown,
            choices=fold_choices(table.columns, evaluation),
            methods=methods_paragraph(
                extraction, table, evaluation.problem, self.steps, self.permutations
            ),
        )
        return Record(tags={"report": True}, files=files)

    def _headline(self, cohort: Cohort, evaluation: Evaluation) -> str:
        found, metrics = evaluation.estimate, evaluation.metrics
        if self.leaky:
            setting = f"With leaky folds, split by {self.validation.by}"
        elif cohort.test:
            setting = f"Tested on {cohort.test.name}"
        elif cohort.has_subjects:
            setting = "On subjects that the model had not seen"
        else:
            setting = "On held-out recordings, whose subjects are unknown"
        verdict = "above" if found.low > metrics["chance"] else "not clearly above"
        sentence = (
            f"{setting}, the balanced accuracy for {' against '.join(cohort.classes)} is "
            f"{found.score:.2f} (95% interval {found.low:.2f} to {found.high:.2f}), which is "
            f"{verdict} the chance level of {metrics['chance']:.2f}"
        )
        if "p_value" in metrics:
            sentence += f" (permutation p = {metrics['p_value']:.2g})"
        if "by_subject_balanced_accuracy" in metrics:
            sentence += f"; split by subject it is {metrics['by_subject_balanced_accuracy']:.2f}"
        if evaluation.confounded_by:
            sentence += (
                f", but the label also follows from {' and '.join(evaluation.confounded_by)}"
            )
        return sentence + "."

    @classmethod
    def score_columns(cls, table: pd.DataFrame) -> dict[str, Sequence[str]]:
        bounds = table[[cls.metric, f"{cls.metric}_low", f"{cls.metric}_high"]].to_numpy()
        columns: dict[str, Sequence[str]] = {
            f"{cls.title} (95%)": [str(Estimate(*row)) for row in bounds]
        }
        for name, title in _EXTRAS.items():
            if name in table:
                form = "{:.3g}" if name == "p_value" else "{:.2f}"
                columns[title] = table[name].map(form.format, na_action="ignore")
        return columns
