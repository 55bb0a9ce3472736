"""The report of a labelled run."""

from collections.abc import Sequence

import pandas as pd

from .._figures.rendering import Exhibit
from .._pipeline.extraction import FeatureTable
from .._runs.assessment import Assessment
from .._runs.job import Job
from .._tables import cell_text
from .methods import methods_paragraph
from .page import page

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


def run_report(
    job: Job,
    table: FeatureTable,
    assessment: Assessment,
    exhibits: Sequence[Exhibit],
    choices: pd.DataFrame,
) -> bytes:
    config, metrics = job.config, assessment.metrics
    scores = {"Balanced accuracy (95% interval)": str(assessment.estimate)}
    scores |= {
        title: f"{metrics[name]:.3g}" if name == "p_value" else f"{metrics[name]:.2f}"
        for name, title in _SCORES.items()
        if name in metrics
    }
    scores["Positive class"] = job.positive or "each in turn, averaged"
    data = job.cohort.summary()
    if job.cohort.test:
        test = job.cohort.test
        data["of these, for testing"] = f"{len(test.index)} recordings of {test.name}"
    return page(
        "run.html",
        title=f"{config['features']['name']} with {config['model']['name']} on {job.cohort.name}",
        simulated=job.cohort.simulated,
        sentence=_sentence(job, assessment),
        warnings=assessment.warnings,
        data=data,
        scores=scores,
        exhibits=exhibits,
        statistics=_smallest_p(assessment.statistics, job.cohort.classes),
        test=assessment.statistics["test"].iloc[0],
        features=len(table.columns),
        significant=int((assessment.statistics["p_fdr"] < 0.05).sum()),
        choices=choices if choices.shape[1] > 2 else None,
        methods=methods_paragraph(job, table),
    )


def _smallest_p(statistics: pd.DataFrame, classes: Sequence[str]) -> pd.DataFrame:
    top = statistics.sort_values("p").head(10)
    text = top.map(cell_text)
    table = {name: text[f"mean.{name}"] + " ± " + text[f"sd.{name}"] for name in classes}
    table |= {top["effect_size"].iloc[0]: top["effect"], "p": top["p"], "corrected p": top["p_fdr"]}
    return pd.DataFrame(table).reset_index()


def _sentence(job: Job, assessment: Assessment) -> str:
    found, metrics = assessment.estimate, assessment.metrics
    if job.validation.leaky:
        setting = f"With leaky folds, split by {job.validation.by}"
    elif job.cohort.test:
        setting = f"Tested on {job.cohort.test.name}"
    elif job.cohort.has_subjects:
        setting = "On subjects that the model had not seen"
    else:
        setting = "On held-out recordings, whose subjects are unknown"
    verdict = "above" if found.low > metrics["chance"] else "not clearly above"
    sentence = (
        f"{setting}, the balanced accuracy for {' against '.join(job.cohort.classes)} is "
        f"{found.score:.2f} (95% interval {found.low:.2f} to {found.high:.2f}), which is "
        f"{verdict} the chance level of {metrics['chance']:.2f}"
    )
    if "p_value" in metrics:
        sentence += f" (permutation p = {metrics['p_value']:.2g})"
    if "by_subject_balanced_accuracy" in metrics:
        sentence += f"; split by subject it is {metrics['by_subject_balanced_accuracy']:.2f}"
    if assessment.confounded_by:
        sentence += f", but the label also follows from {' and '.join(assessment.confounded_by)}"
    return sentence + "."
