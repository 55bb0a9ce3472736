import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import eigh
from sklearn.datasets import load_iris, load_wine
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.preprocessing import scale
from sklearn.utils.estimator_checks import parametrize_with_checks
from statsmodels.multivariate.manova import MANOVA

from phasebench.models import ManovaSelector


@parametrize_with_checks([ManovaSelector(k=2)])
def test_scikit_learn_accepts_it(estimator, check):
    check(estimator)


@pytest.mark.parametrize("load", [load_iris, load_wine])
def test_eigenvalues_give_the_statistics_of_statsmodels(load):
    rows, labels = load(return_X_y=True)
    design = np.column_stack([np.ones(len(rows)), labels == 1, labels == 2])
    table = MANOVA(rows, design).mv_test([("class", np.eye(3)[1:])])["class"]["stat"]["Value"]
    values = ManovaSelector(shrinkage=0).fit(rows, labels).eigenvalues_
    assert np.prod(1 / (1 + values)) == pytest.approx(table["Wilks' lambda"], rel=1e-6)
    assert values.sum() == pytest.approx(table["Hotelling-Lawley trace"], rel=1e-6)
    assert values[0] == pytest.approx(table["Roy's greatest root"], rel=1e-6)


def test_weights_and_shares_are_those_of_discriminant_analysis():
    rows, labels = load_wine(return_X_y=True)
    lda = LinearDiscriminantAnalysis(solver="eigen").fit(scale(rows), labels)
    expected = [vector / vector[np.abs(vector).argmax()] for vector in lda.scalings_.T[:2]]
    selector = ManovaSelector(shrinkage=0).fit(rows, labels)
    np.testing.assert_allclose(selector.weights_, expected, atol=1e-6)
    np.testing.assert_allclose(selector.shares_, lda.explained_variance_ratio_, atol=1e-6)


@given(seed=st.integers(0, 999), columns=st.integers(2, 40), shrinkage=st.floats(0.01, 1))
def test_shrunk_eigenvalues_match_the_full_matrices(seed, columns, shrinkage):
    rows, labels = np.random.default_rng(seed).normal(size=(14, columns)), np.arange(14) % 3
    standard = scale(rows)
    fitted = pd.DataFrame(standard).groupby(labels).transform("mean").to_numpy()
    within = (standard - fitted).T @ (standard - fitted)
    within = (1 - shrinkage) * within + shrinkage * np.trace(within) / columns * np.eye(columns)
    expected = eigh(fitted.T @ fitted, within, eigvals_only=True)[::-1][:2]
    selector = ManovaSelector(shrinkage=shrinkage).fit(rows, labels)
    np.testing.assert_allclose(selector.eigenvalues_, expected, rtol=1e-6)


def test_it_finds_the_informative_columns_among_more_than_there_are_rows():
    labels = np.arange(30) % 3
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 200))).add_prefix("noise")
    table.insert(0, "constant", 0.1)
    table["first"] = table.pop("noise0") + 8 * (labels == 1)
    table["second"] = table.pop("noise1") + 8 * (labels == 2)
    selector = ManovaSelector(k=2).fit(table, labels)
    assert list(selector.get_feature_names_out()) == ["first", "second"]
    assert selector.scores_[0] == 0


@pytest.mark.parametrize("shrinkage", [0, "auto"])
def test_a_column_without_spread_in_any_class_comes_first(shrinkage):
    labels = np.arange(12) % 2
    rows = np.column_stack([np.random.default_rng(0).normal(size=(12, 3)), labels])
    assert ManovaSelector(1, shrinkage).fit(rows, labels).get_support(indices=True) == [3]


def test_constant_columns_alone_are_kept_with_no_score():
    selector = ManovaSelector(k=5).fit(np.ones((6, 3)), [0, 1] * 3)
    assert selector.get_support().all()
    assert not selector.scores_.any()


@pytest.mark.parametrize("setting", [{"k": 0}, {"k": 1.5}, {"shrinkage": 2}, {"shrinkage": "no"}])
def test_a_bad_setting_is_named(setting):
    with pytest.raises(ValueError, match=f"{next(iter(setting))} must be"):
        ManovaSelector(**setting).fit(*load_iris(return_X_y=True))
