import json
from dataclasses import asdict

import mne
import numpy as np
import pytest

from phasebench.datasets import Survey, make_raw, survey

from .helpers import noise

TIME = np.arange(2560) / 256


def raw(data, names=None, unit="uV"):
    return make_raw(data, 256, names, unit)


def test_facts_survive_json():
    found = survey(
        raw([np.sin(TIME * 2 * np.pi) * a for a in (1, 10, 100)], ["EEG FP1-REF", "t3", "x"])
    )
    assert (found.channels, found.duration, found.unit) == (("Fp1", "T7", "x"), 10, "µV")
    assert found.amplitude == pytest.approx(10 / np.sqrt(2))
    assert Survey(**json.loads(json.dumps(asdict(found)))) == found


def test_epochs_have_a_segment():
    found = survey(raw(noise(5, 2, 128)))
    assert (found.duration, found.segment, np.isnan(found.mains)) == (2.5, 0.5, True)


def test_names_that_would_collide_stay_apart():
    assert survey(raw(noise(3, 99), ["T3", "T7", "EEG T4-a1"])).channels == ("T3", "T7", "T8-A1")


def test_other_kinds_of_channel_are_set_aside():
    info = mne.create_info(["Cz", "heart", "go"], 256, ["eeg", "ecg", "stim"])
    found = survey(mne.io.RawArray(noise(3, 99) * 1e-6, info, verbose="error"))
    assert (found.channels, found.auxiliary) == (("Cz",), ("heart", "go"))


def spoilt(where, value):
    x = noise(2560)
    x[where] = value
    return x


@pytest.mark.parametrize(
    ("kind", "x"),
    [
        ("flat", np.zeros(2560)),
        ("flat", spoilt(slice(300, 600), 4.0)),
        ("NaN", spoilt(7, np.nan)),
        ("NaN", spoilt(7, np.inf)),
        ("NaN", np.full(2560, np.nan)),
        ("clipped", np.clip(60 * np.sin(TIME * 20) + noise(2560) / 9, -99, 50)),
        ("held samples", np.repeat(noise(1280), 2)),
    ],
)
def test_a_fault_is_found_in_its_channel_alone(kind, x):
    findings = survey(raw([noise(2560, seed=1), x], ["C3", "C4"])).findings
    assert list(findings) == [kind]
    assert "C4" in findings[kind]
    assert "C3" not in findings[kind]


@pytest.mark.parametrize(
    "x",
    [noise(2560), np.round(noise(2560) / 10), np.round(8 * np.sin(TIME * 9) + noise(2560) / 80)],
    ids=["noise", "coarse", "coarse and slow"],
)
def test_a_sound_signal_has_no_finding(x):
    assert survey(raw(x)).findings == {}


def test_amplitude_is_judged_only_in_a_known_unit():
    assert list(survey(raw(noise(999), unit="V")).findings) == ["implausible amplitude"]
    assert list(survey(raw(noise(999) / 1e6)).findings) == ["implausible amplitude"]
    assert survey(raw(noise(999) * 1e6, unit=None)).findings == {}


@pytest.mark.parametrize("line", [50, 60])
def test_ten_times_the_mains_is_a_hundred_times_its_power(line):
    clean, weak, strong = (
        survey(raw(noise(4, 2560) + size * np.sin(2 * np.pi * line * TIME))).mains
        for size in (0, 50, 500)
    )
    assert abs(clean) < 0.3
    assert strong - weak == pytest.approx(2, abs=0.05)


def test_content_ignores_names_order_and_unit_but_not_one_sample():
    data = noise(2, 500)
    content = survey(raw(data)).content
    assert survey(raw(data[::-1] / 1000, ["a", "b"], "mV")).content == content
    data[1, 250] += 0.01
    assert survey(raw(data)).content != content
