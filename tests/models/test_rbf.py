import subprocess
import sys

import numpy as np
import pytest
import torch
from statsmodels.tsa.ar_model import AutoReg

from phasebench.features import FeatureError, Windows
from phasebench.models import RBFComplexity, RBFPredictor, short_term_complexity
from phasebench.models._network import Stopping, stop_reasons

CHAOTIC = np.array([3.6, 3.65, 3.7, 3.75, 3.8, 3.87, 3.9, 3.95, 4.0])


def logistic(growth, samples=1000):
    states = [np.full(np.shape(growth), 0.3)]
    for _ in range(samples + 199):
        states.append(growth * states[-1] * (1 - states[-1]))
    return np.array(states[200:]).T


def noisy_waves(count, samples=400):
    noise = np.random.default_rng(0).normal(0, 0.2, (count, samples))
    return np.sin(np.outer(np.linspace(0.2, 0.9, count), np.arange(samples))) + noise


@pytest.fixture(scope="module")
def waves():
    return noisy_waves(4)


@pytest.fixture(scope="module")
def predictor(waves):
    return RBFPredictor().fit(waves)


def test_the_index_follows_the_true_exponent_of_logistic_maps():
    maps = logistic(CHAOTIC)
    exponents = np.log(np.abs(CHAOTIC[:, None] * (1 - 2 * maps))).mean(axis=1)
    indices = [short_term_complexity(x) for x in maps]
    assert len(indices[0]) == (1000 - 7) // 5
    assert np.corrcoef(np.mean(indices, axis=1), exponents)[0, 1] >= 0.9


def test_it_learns_what_no_linear_model_can():
    errors = RBFPredictor().fit(logistic(4.0)).validation_errors_
    # At r = 4 successive samples are uncorrelated.
    assert errors.linear == pytest.approx(1, abs=0.1)
    assert errors.persistence == pytest.approx(np.sqrt(2), abs=0.15)
    assert errors.rbf < 0.1


def test_predictions_are_a_sum_of_gaussians(predictor, waves, tmp_path):
    predictor.save(tmp_path / "model")
    stored = np.load(tmp_path / "model")
    units, weights = stored["units"][1], stored["weights"][1]
    offset, scale = stored["offsets"][1], stored["scales"][1]
    past = (waves[1, 20:27] - offset) / scale
    bumps = np.exp(-((past - units[:, :7]) ** 2).sum(axis=1) / (2 * np.exp(units[:, 7]) ** 2))
    expected = (bumps @ weights[:5] + weights[5]) * scale + offset
    assert predictor.predict(waves)[1, 20] == pytest.approx(expected[0], abs=1e-8)


def test_the_index_is_the_slope_of_a_free_runs_log_error(predictor, waves):
    run = waves[:, 15:22]
    for _ in range(5):
        unknown = np.full((4, 1), 99.0)
        run = np.hstack([run, predictor.predict(np.hstack([run[:, -7:], unknown]))])
    slopes = np.polyfit(np.arange(5), np.log(np.abs(run[:, 7:] - waves[:, 22:27])).T, 1)[0]
    np.testing.assert_allclose(predictor.complexity(waves)[:, 3], slopes, atol=1e-6)


def test_the_rivals_are_persistence_and_an_autoregression_of_the_first_part(predictor, waves):
    x, errors = waves[2], predictor.validation_errors_
    intercept, *slopes = AutoReg(x[:320], 7).fit().params
    linear = [intercept + x[n - 7 : n][::-1] @ slopes - x[n] for n in range(320, 400)]
    ratio = np.linalg.norm(linear) / np.linalg.norm(np.diff(x[319:]))
    assert errors.linear[2] / errors.persistence[2] == pytest.approx(ratio)


def test_the_last_part_never_enters_the_training(waves):
    other = np.hstack([waves[:, :320], 3 * waves[:, :319:-1]])
    first, second = (RBFPredictor(max_epochs=8).fit(x).curves_ for x in (waves, other))
    np.testing.assert_array_equal(first[:, 0], second[:, 0])
    assert (first[:, 1] != second[:, 1]).all()


def test_the_network_of_the_least_validation_error_is_kept(predictor):
    least = np.nanmin(predictor.curves_[:, 1], axis=1)
    np.testing.assert_allclose(predictor.validation_errors_.rbf, least)


@pytest.mark.parametrize(
    ("training", "validation", "reason"),
    [
        (0.0, [1, 0.9, 0.8, 0.7], "zero"),
        (0.5, [1, 0.9, 0.8, 0.7], ""),
        (0.5, [1, 1.1], ""),
        (0.5, [1, 0.5, 0.499, 0.498], "levelled"),
        (0.5, [1, 0.5, 0.6, 0.7], "rose"),
    ],
)
def test_the_three_stopping_rules(training, validation, reason):
    curves = np.array([[np.full(len(validation), training), validation]])
    assert stop_reasons(curves, Stopping(1e-4, tolerance=0.01, patience=2, max_epochs=9)) == reason


def test_training_ends_by_those_rules():
    noise = np.random.default_rng(0).normal(size=400)
    predictor = RBFPredictor().fit([np.tile([0.0, 1.0], 200), noise, np.ones(400)])
    epochs = np.isfinite(predictor.curves_[:, 0]).sum(axis=1)
    assert list(zip(predictor.stops_, epochs, strict=True))[::2] == [("zero", 1), ("untrained", 0)]
    assert predictor.stops_[1] in ("levelled", "rose")
    assert predictor.patience < epochs[1] < predictor.max_epochs
    assert RBFPredictor(max_epochs=3).fit(noise).stops_ == "max_epochs"


def test_batch_threads_unit_and_offset_change_nothing(predictor, waves):
    together = predictor.predict(waves)
    alone = RBFPredictor().fit(waves[2]).predict(waves[2])
    np.testing.assert_allclose(alone[0], together[2], atol=1e-7)
    volts = 1e-6 * waves + 1e-3
    rescaled = RBFPredictor().fit(volts).predict(volts)
    np.testing.assert_allclose((rescaled - 1e-3) * 1e6, together, atol=1e-6)
    threads = torch.get_num_threads()
    torch.set_num_threads(threads + 1)
    try:
        np.testing.assert_array_equal(RBFPredictor().fit(waves).predict(waves), together)
        assert torch.get_num_threads() == threads + 1
    finally:
        torch.set_num_threads(threads)


def test_a_saved_predictor_predicts_the_same(predictor, waves, tmp_path):
    RBFPredictor.join([predictor.select([3]), predictor]).save(tmp_path / "model.npz")
    rows = [3, 0, 1, 2, 3]
    loaded = RBFPredictor.load(tmp_path / "model.npz")
    np.testing.assert_array_equal(loaded.predict(waves[rows]), predictor.predict(waves)[rows])


def test_other_files_are_refused(tmp_path):
    np.savez(tmp_path / "newer.npz", format=2)
    (tmp_path / "text").write_text("not a model")
    with pytest.raises(FeatureError, match="has format 2"):
        RBFPredictor.load(tmp_path / "newer.npz")
    with pytest.raises(FeatureError, match="text is no RBF predictor"):
        RBFPredictor.load(tmp_path / "text")


@pytest.mark.parametrize(
    "setting",
    [{"inputs": 0}, {"hidden": 2.5}, {"validation": 1}, {"device": "abacus"}, {"max_examples": 9}],
)
def test_a_bad_setting_is_named(setting, waves):
    with pytest.raises(FeatureError, match=f"{next(iter(setting))} must be"):
        RBFPredictor(**setting).fit(waves)


def test_bad_input_is_refused(predictor, waves):
    with pytest.raises(FeatureError, match="at least 67 samples"):
        short_term_complexity(waves[0, :66])
    assert np.isfinite(short_term_complexity(waves[0, :67])).all()
    with pytest.raises(FeatureError, match="must be 4 series"):
        predictor.predict(waves[:2])
    with pytest.raises(FeatureError, match="horizon must be"):
        predictor.complexity(waves, horizon=1)
    with pytest.raises(FeatureError, match="call fit"):
        RBFPredictor().predict(waves)


def test_the_feature_set_averages_the_index_over_each_window(predictor, waves):
    windows = Windows.joined(np.stack(np.split(waves, 2, axis=1)), 100, "abcd")
    found = RBFComplexity().compute(windows)
    expected = [predictor.complexity(window)[1].mean() for window in windows.data]
    np.testing.assert_allclose(found.columns["index.b"], expected)
    assert found.chosen["linear_error"] == np.mean(predictor.validation_errors_.linear)
    assert not found.undefined


def test_a_bad_window_or_channel_spoils_only_itself():
    data = np.stack(np.split(noisy_waves(3, 800), 4, axis=1))
    data[1, 0, 50], data[2, 1], data[:, 2] = np.nan, 1.0, 0.0
    found = RBFComplexity().compute(Windows.joined(data, 100, "abc"))
    missing = [np.flatnonzero(np.isnan(found.columns[f"index.{c}"])).tolist() for c in "abc"]
    assert missing == [[1], [2], [0, 1, 2, 3]]
    assert sum(found.undefined.values()) == np.isnan(list(found.columns.values())).sum()


def test_importing_the_package_loads_no_torch():
    code = "import sys, phasebench.models as m; m.RBFComplexity(); sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-P", "-c", code], check=False).returncode == 0
