"""The report of a labelled run."""

from collections.abc import Mapping, Sequence

import pandas as pd

from .._evaluation.evaluation import Evaluation
from .._extraction.cohort import Cohort
from .._figures.rendering import Exhibit
from .._tables import cell_text
from .page import page


def run_report(
    cohort: Cohort,
    evaluation: Evaluation,
    *,
    title: str,
    sentence: str,
    scores: Mapping[str, str],
    exhibits: Sequence[Exhibit],
    choices: pd.DataFrame,
    methods: str,
) -> bytes:
    data = cohort.summary()
    if cohort.test:
        data["of these, for testing"] = f"{cohort.held_out} recordings of {cohort.test.name}"
    return page(
        "run.html",
        title=title,
        simulated=cohort.simulated,
        sentence=sentence,
        warnings=evaluation.warnings,
        data=data,
        scores=scores,
        exhibits=exhibits,
        statistics=_smallest_p(evaluation.statistics, cohort.classes),
        test=evaluation.statistics["test"].iloc[0],
        features=len(evaluation.statistics),
        significant=int((evaluation.statistics["p_fdr"] < 0.05).sum()),
        choices=choices if choices.shape[1] > 2 else None,
        methods=methods,
    )


def _smallest_p(statistics: pd.DataFrame, classes: Sequence[str]) -> pd.DataFrame:
    top = statistics.sort_values("p").head(10)
    text = top.map(cell_text)
    table = {name: text[f"mean.{name}"] + " ± " + text[f"sd.{name}"] for name in classes}
    table |= {top["effect_size"].iloc[0]: top["effect"], "p": top["p"], "corrected p": top["p_fdr"]}
    return pd.DataFrame(table).reset_index()
