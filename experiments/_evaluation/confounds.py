"""How well the label follows from things that are not the brain or the muscle."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import OneHotEncoder, QuantileTransformer

from .crossvalidation import Problem
from .design import Design, Validation
from .learner import Learner
from .resampling import Estimate, estimate

_MISSING = ("", "n/a", "na", "nan")


def check_confounds(
    candidates: pd.DataFrame, design: Design, validation: Validation, seed: int
) -> dict[str, Estimate]:
    """Score each column alone, one row a recording. One that never varies is left out."""
    scores = {}
    for name, column in candidates.items():
        if column.nunique() > 1:
            values, encoder = _encoded(column)
            model = LogisticRegression(C=100, class_weight="balanced", max_iter=1000)
            learner = Learner(Pipeline([("encode", encoder), ("model", model)]))
            problem = Problem(values[:, None], design, learner, validation, seed)
            scores[str(name)] = estimate(problem.cross_validate().predictions)
    return scores


def _encoded(column: pd.Series) -> tuple[np.ndarray, object]:
    numbers = pd.to_numeric(column, errors="coerce")
    text = column[numbers.isna() & column.notna()].astype(str).str.casefold()
    if not text.isin(_MISSING).all():
        return column.to_numpy(dtype=object), OneHotEncoder(handle_unknown="ignore")
    # Quantiles keep a few extreme recordings from hiding a difference between the groups.
    imputer = SimpleImputer(strategy="median", keep_empty_features=True)
    quantiles = QuantileTransformer(n_quantiles=max(2, min(20, len(column) // 4)), subsample=None)
    return numbers.to_numpy(dtype=float), make_pipeline(imputer, quantiles)


def confound_warnings(scores: Mapping[str, Estimate], run: Estimate, chance: float) -> list[str]:
    warnings = []
    for name, confound in scores.items():
        if confound.low > chance:
            text = (
                f"Confound: {name} alone predicts the label, with a balanced accuracy of "
                f"{confound} against a chance of {chance:.2f}."
            )
            if confound.score >= run.low:
                text += " That rivals the features, which may be measuring the same thing."
            warnings.append(text)
    return warnings
