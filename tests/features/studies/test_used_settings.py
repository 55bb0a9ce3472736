from dataclasses import replace

import numpy as np
import pytest

from phasebench.features import Windows
from phasebench.features.studies import ICA, Poincare, Voxel

OTHER = {
    "step_size": "square",
    "combine": "minimum",
    "mapping": "strongest",
    "max_delay": 5,
    "bins": 3,
    "limit": 0.5,
    "axes": "backward",
    "extrema": "max",
    "following": 2,
    "extrema_window": 7,
    "lyapunov_window": 7,
    "span": 50,
    "last_changes": 2,
}


@pytest.mark.parametrize(
    ("feature_set", "used"),
    [
        (Poincare(), "line parabola radius counts angles"),
        (Poincare(line="auto"), "line parabola radius counts angles step_size combine"),
        (ICA(), "families mapping seed max_iter tol"),
        (ICA(families=["source", "spread"]), "families seed max_iter tol"),
        (Voxel(families=["rqa"]), "families delay max_delay"),
        (Voxel(families=["shape"], delay=2, extrema_window=9), "families delay bins limit axes"),
        (
            Voxel(families=["extrema"], delay=2, lyapunov_window=9),
            "families delay bins limit axes extrema following",
        ),
        (
            Voxel(families=["lyapunov_like"], delay=2, lyapunov_window=9, span=90),
            "families delay bins limit axes lyapunov_window span",
        ),
    ],
)
def test_a_setting_that_is_not_listed_changes_no_value(feature_set, used):
    assert set(feature_set._used_settings()) == set(used.split())
    windows = Windows.joined(np.random.default_rng(0).laplace(size=(2, 2, 200)), 200, ["a", "b"])
    others = {key: OTHER[key] for key in feature_set._unused_settings()}
    changed = replace(feature_set, **others)
    np.testing.assert_equal(changed.compute(windows).columns, feature_set.compute(windows).columns)
