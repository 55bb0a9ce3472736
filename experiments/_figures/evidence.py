"""What a figure may draw on."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import pandas as pd
from sklearn.pipeline import Pipeline

from ...features import FeatureSet, Windows


@dataclass(frozen=True)
class Evidence:
    """The data and results of one run. Figures describe; nothing here feeds back into a score."""

    examples: Callable[[], Mapping[str, Windows]]
    """The first recording of each class, preprocessed, by label."""
    recordings: Callable[[], Iterator[tuple[str, str, Windows]]]
    """Subject, label and windows of every recording, loaded one at a time."""
    feature_sets: Mapping[str, FeatureSet]
    means: pd.DataFrame
    """Mean features, indexed by (subject, label); columns are `set.measure.channel`."""
    statistics: pd.DataFrame
    """Indexed by feature: `mean.LABEL`, `sd.LABEL`, `test`, `statistic`, `effect`, `p`, `p_fdr`."""
    model: Pipeline
    """Fitted to all subjects. `model[:-1].get_feature_names_out()` names the last step's inputs."""
    score_groups: Callable[
        [Mapping[str, FeatureSet], Callable[[str], str | None]], Mapping[str, float]
    ]
    """Given feature sets and a function from column name to group (None drops the column), the
    balanced accuracy of each group alone, under the run's model and splits."""
