"""The findings as tables and as plain sentences."""

from collections.abc import Mapping
from dataclasses import asdict

import numpy as np
import pandas as pd

from .._text import listed
from .controls import Finding

Findings = Mapping[str, Finding]
NOT_ABSENT = (
    '"Not shown" does not mean absent: the effect may be too small for this many subjects, or out '
    "of this model's reach. Each interval says how large it could be."
)
_CLAIMS = {
    "labels": "beats shuffled labels",
    "surrogates": "beats the same features of surrogate signals",
    "spectrum": "adds to band power",
    "confounds": "goes beyond the confounds",
    "artifacts": "survives cleaning",
}


def controls_table(findings: Findings) -> pd.DataFrame:
    """One row for each control, with the weakest of its comparisons."""
    rows = []
    for name, found in findings.items():
        numbers, against = [np.nan] * 4, ""
        if found.contrasts:
            weakest = found.deciding
            numbers = [weakest.difference, weakest.low, weakest.high, weakest.p]
            against = weakest.against
        rows.append((name, found.score, *numbers, found.shown, against, found.note))
    columns = ["control", "score", "difference", "low", "high", "p", "shown", "against", "note"]
    return pd.DataFrame(rows, columns=columns)


def comparisons_table(findings: Findings) -> pd.DataFrame:
    columns = "control tested against score reference difference low high p holds"
    rows = [
        {"control": name, "difference": each.difference, **asdict(each)}
        | {"holds": each.holds and not found.withheld}
        for name, found in findings.items()
        for each in found.contrasts
    ]
    return pd.DataFrame(rows, columns=columns.split())


def answer(found: Finding) -> str:
    return "shown" if found.shown else "not shown" if found.contrasts else "not tested"


def verdict(findings: Findings) -> str:
    def claims(wanted: str) -> list[str]:
        return [_CLAIMS[name] for name, found in findings.items() if answer(found) == wanted]

    sentences = []
    if shown := claims("shown"):
        sentences.append(f"The score {listed(shown)}.")
    if doubted := claims("not shown"):
        sentences.append(f"It is not shown that the score {', nor that it '.join(doubted)}.")
    if untested := claims("not tested"):
        sentences.append(f"It was not tested whether it {', nor whether it '.join(untested)}.")
    return " ".join(sentences)


def methods_text(findings: Findings, unit: str, leaky: bool) -> str:
    done = [found.method for found in findings.values() if found.contrasts]
    if not done:
        return ""
    chance = "permutations of the labels" if leaky else "the score's 95% interval"
    return " ".join(
        [
            "We repeated the analysis under controls.",
            *done,
            "Folds were drawn afresh for each permutation, and were otherwise those of the main "
            f"analysis. Two scores were compared by a two-sided paired t-test over {unit}s, with "
            "the variance widened for any overlap of the training folds, and a score was compared "
            f"with chance by {chance}. A control was passed if each of its comparisons was in "
            "favour of the features at p ≤ 0.05; we did not correct for the number of controls.",
        ]
    )
