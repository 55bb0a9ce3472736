"""The figures and the report of a labelled run."""

from dataclasses import replace

from .._evaluation.evaluation import Evaluation
from .._evaluation.importance import importance
from .._evaluation.intervals import Estimate
from .._extraction.cohort import Cohort
from .._extraction.source import FeatureSource
from .._extraction.table import FeatureTable
from .._figures import results
from .._figures.rendering import draw_exhibit, drawing
from .._record import Record
from .._reports.methods import methods_paragraph
from .._reports.page import page
from .._tables import to_csv
from .._text import listed
from .._workers import Workers
from .artifacts import fold_choices, removed_by_label
from .labelled import Labelled


def report(
    task: Labelled,
    features: FeatureSource,
    table: FeatureTable,
    evaluation: Evaluation,
    workers: Workers,
) -> Record:
    cohort, problem = features.cohort.without(table.emptied), evaluation.problem
    losses = importance(problem, evaluation.result, [table.described[c] for c in table.columns])
    title, chance = task.title[0].upper() + task.title[1:], evaluation.result.predictions.chance
    drawn: dict[str, tuple] = {
        "confounds": (results.confounds, evaluation.estimate, evaluation.confounds, chance, title),
        "importance": (results.importance, losses, title),
    }
    with drawing():
        exhibits = [*task.exhibits(features, table, evaluation, workers)]
        exhibits += [draw_exhibit(name, cohort.simulated, *call) for name, call in drawn.items()]
    shown = [each for each in exhibits if each is not None]
    data = cohort.summary()
    if cohort.test:
        data["of these, for testing"] = f"{cohort.held_out} recordings of {cohort.test.name}"
    choices = fold_choices(table.columns, evaluation)
    finding, statistics = task.statistics_shown(evaluation.statistics)
    sets = "+".join(features.feature_sets) or "Ready-made features"
    files = {each.file: each.content for each in shown} | {"importance.csv": to_csv(losses)}
    files["report.html"] = page(
        "run.html",
        title=f"{sets} with {task.steps['model'].name} on {cohort.name}",
        simulated=cohort.simulated,
        sentence=_sentence(task, cohort, evaluation),
        warnings=evaluation.warnings,
        data=data,
        scores=_scores(task, cohort, evaluation, title),
        sites=evaluation.sites,
        removed=removed_by_label(features.cohort, table),
        exhibits=shown,
        finding=finding + (f" They are adjusted for {listed(task.adjust)}." if task.adjust else ""),
        statistics=statistics,
        choices=choices if choices.shape[1] > 2 else None,
        methods=methods_paragraph(
            replace(features, cohort=cohort),
            table,
            problem,
            steps=task.steps,
            adjust=task.adjust,
            permutations=task.permutations,
            of_task=list(task.method(cohort, problem)),
        ),
    )
    return Record(tags={"report": True}, files=files)


def _scores(task: Labelled, cohort: Cohort, evaluation: Evaluation, title: str) -> dict[str, str]:
    metrics = evaluation.metrics
    titles = {task.metric: title, **task.shown}
    titles |= {f"window_{task.metric}": f"{title} of single windows"}
    titles |= {f"by_subject_{task.metric}": f"{title} when split by subject"}
    scores = {}
    for name, shown in titles.items():
        if f"{name}_low" in metrics:
            found = Estimate(*(metrics[name + end] for end in ("", "_low", "_high")))
            scores[f"{shown} (95% interval)"] = format(found, ".3g" if name == "mae" else ".2f")
        elif name in metrics:
            scores[shown] = f"{metrics[name]:.2f}"
    if "p_value" in metrics:
        scores["Permutation p-value"] = f"{metrics['p_value']:.3g}"
    for name, value in task.tags(cohort).items():
        scores[name.replace("_", " ").capitalize()] = str(value or "each in turn, averaged")
    return scores


def _sentence(task: Labelled, cohort: Cohort, evaluation: Evaluation) -> str:
    metrics, validation = evaluation.metrics, task.validation
    if validation.leaky:
        setting = f"With leaky folds, split by {validation.by}"
    elif validation.across and evaluation.problem.design.revisits:
        setting = f"On another {validation.across} of the same people, and not on a new person"
    elif validation.across:
        setting = f"With each {validation.across} held out in turn"
    elif cohort.test:
        setting = f"Tested on {cohort.test.name}"
    elif cohort.has_subjects:
        setting = "On subjects that the model had not seen"
    else:
        setting = "On held-out recordings, whose subjects are unknown"
    if task.adjust:
        setting += f", adjusted for {listed(task.adjust)}"
    sentence = f"{setting}, {task.headline(cohort, evaluation)}"
    if "p_value" in metrics:
        sentence += f" (permutation p = {metrics['p_value']:.2g})"
    if f"by_subject_{task.metric}" in metrics:
        sentence += f"; split by subject it is {metrics[f'by_subject_{task.metric}']:.2f}"
    if evaluation.confounded_by:
        sentence += f", but the label also goes with {listed(evaluation.confounded_by)}"
    return sentence + "."
