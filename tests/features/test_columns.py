"""What a set says about its columns and settings."""

import pytest

from phasebench import features
from phasebench.features import ICA, BandPower, Column, FeatureSet, Poincare, Recurrence, Voxel


@pytest.mark.parametrize(
    ("name", "measure", "channels"),
    [
        ("level", "level", ()),
        ("level.C3", "level", ("C3",)),
        ("level.Fc5.", "level", ("Fc5.",)),
        ("level.EMG 1.2~EMG 1.3", "level", ("EMG 1.2", "EMG 1.3")),
        ("level.~C3", "level", ("~C3",)),
        ("level.a~b~c", "level", ("a~b~c",)),
    ],
)
def test_a_set_that_says_nothing_is_described_by_its_names(name, measure, channels):
    assert FeatureSet().describe(name) == Column(measure, channels, measure, "")


@pytest.mark.parametrize(
    ("feature_set", "name", "expected"),
    [
        (Recurrence(), "tt.a~b", ("tt", ("a~b",), "Trapping time", "samples")),
        (Recurrence(), "mine.C3", ("mine", ("C3",), "mine", "")),
        (BandPower(), "alpha.C3", ("alpha", ("C3",), "Alpha power", "log₁₀ µV²")),
        (
            BandPower(relative=True, log=False),
            "0p5_1hz.C3",
            ("0p5_1hz", ("C3",), "Relative 0.5-1 Hz power", "share"),
        ),
        (Poincare(), "mppsp4.C3", ("mppsp4", ("C3",), "Mean angle, section 4", "rad")),
        (ICA(), "theta_source3", ("theta_source3", (), "Theta share of a source, source 3", "")),
        (
            Voxel(),
            "min_3_next2.ABR",
            ("min_3_next2", ("ABR",), "Voxel 2 after the lowest voxel in part 3", ""),
        ),
    ],
)
def test_titles_and_units_follow_the_settings(feature_set, name, expected):
    assert feature_set.describe(name) == Column(*expected)


@pytest.mark.parametrize(
    ("feature_set", "used"),
    [
        (features.Fractal(sfreq=128), "measures k_max"),
        (
            features.Fractal(measures=["correlation"]),
            "measures dim delay max_delay average_channels theiler",
        ),
        (features.Lyapunov(delay=2, subbands="alpha"), "method dim delay theiler steps subbands"),
        (features.Entropy(measures=["dispersion"]), "measures order order_delay classes"),
        (
            features.Entropy(measures=["multiscale_by_scale"]),
            "measures dim tolerance tolerance_unit scales",
        ),
        (
            features.CrossRecurrence(measures=["tt"], delay=1),
            "measures pairs dim delay radius radius_unit metric v_min",
        ),
        (features.Covariance(), "bands pairs shrinkage"),
        (features.Spectrum(measures=["entropy"]), "measures segment"),
        (features.EMG(measures=["zc"]), "measures per_second"),
    ],
)
def test_only_the_settings_that_bear_on_the_values_are_reported(feature_set, used):
    assert feature_set._used_settings() == {key: getattr(feature_set, key) for key in used.split()}
