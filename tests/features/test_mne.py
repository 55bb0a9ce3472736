"""A set takes its rate, names and unit from MNE's objects."""

import mne
import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from phasebench.features import EMG, BandPower, Covariance, FeatureError

MICROVOLTS = np.random.default_rng(0).normal(scale=20, size=(8, 4, 256))
TYPES = {"C3": "eeg", "STI": "stim", "EOG": "eog", "C4": "eeg"}


def info(types=TYPES, sfreq=128):
    return mne.create_info(list(types), sfreq, list(types.values()))


def epochs(data=MICROVOLTS, **changes):
    return mne.EpochsArray(data * 1e-6, info(**changes), verbose="error")


def raw(data):
    return mne.io.RawArray(data * 1e-6, info(), verbose="error")


@pytest.mark.parametrize("kind", [BandPower, Covariance, EMG])
@pytest.mark.parametrize(
    ("recordings", "rows"),
    [
        (epochs(), MICROVOLTS),
        ([epochs()[:3], epochs()[3:]], MICROVOLTS),
        (raw(MICROVOLTS[0]), MICROVOLTS[:1]),
        ([raw(MICROVOLTS[0]), raw(MICROVOLTS[1]).reorder_channels(["C4", "C3"])], MICROVOLTS[:2]),
        (epochs().average(), MICROVOLTS.mean(axis=0, keepdims=True)),
    ],
)
def test_it_equals_the_array_of_signal_channels_in_microvolts(kind, recordings, rows):
    found, expected = kind(), kind(sfreq=128, channels=["C3", "C4"])
    np.testing.assert_allclose(
        found.fit_transform(recordings), expected.fit_transform(rows[:, [0, 3]]), atol=1e-9
    )
    assert list(found.get_feature_names_out()) == list(expected.get_feature_names_out())
    assert found.get_params() == kind().get_params()


def test_recordings_may_differ_in_length():
    found = EMG(measures=["mav"]).fit_transform([raw(MICROVOLTS[0]), raw(MICROVOLTS[1, :, :99])])
    np.testing.assert_allclose(found[1], np.abs(MICROVOLTS[1, [0, 3], :99]).mean(axis=1))


def test_without_eeg_or_emg_other_channels_are_taken_as_stored():
    feature_set = EMG(measures=["mav"]).set_output(transform="pandas")
    found = feature_set.fit_transform(epochs(MICROVOLTS[:, :2], types={"a": "misc", "b": "stim"}))
    assert list(found) == ["mav.a"]
    np.testing.assert_allclose(found["mav.a"], np.abs(MICROVOLTS[:, 0]).mean(axis=1) * 1e-6)


def test_epochs_can_be_cross_validated():
    labels = np.arange(8) % 2
    pipeline = make_pipeline(BandPower(), LogisticRegression())
    data = epochs(MICROVOLTS * 10.0 ** labels[:, None, None])
    assert cross_val_score(pipeline, data, labels, cv=2).tolist() == [1, 1]


@pytest.mark.parametrize(
    ("settings", "recordings", "message"),
    [
        ({"sfreq": 256}, epochs(), "sampled at 128 Hz, not at 256 Hz as given to BandPower"),
        ({"channels": ["a", "b"]}, epochs(), r"\['C3', 'C4'\], not \['a', 'b'\] as given"),
        ({}, [epochs(), epochs(sfreq=100)], r"X\[1\] is sampled at 100 Hz.* as in X\[0\]"),
        ({}, [epochs(), MICROVOLTS], "mixes"),
        ({}, epochs().compute_psd("welch", verbose="error"), "not EpochsSpectrum"),
    ],
)
def test_a_conflict_is_refused(settings, recordings, message):
    with pytest.raises(FeatureError, match=message):
        BandPower(**settings).fit(recordings)


def test_transform_is_held_to_what_fit_saw():
    fitted = BandPower(sfreq=128).fit(epochs())
    with pytest.raises(FeatureError, match=r"\['Cz', 'C4'\], not \['C3', 'C4'\] as in fit"):
        fitted.transform(epochs().rename_channels({"C3": "Cz"}))
    with pytest.raises(FeatureError, match="an array states no unit"):
        fitted.transform(epochs().get_data("eeg"))
