"""What a set says about its columns."""

import pytest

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
