import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import kurtosis, skew

from phasebench.features import FeatureError, Recurrence, Windows, estimate_delay
from phasebench.features.studies import Voxel, voxel_sequence

FAMILIES = ["shape", "extrema", "histogram", "occupancy", "lyapunov_like", "rqa"]
PAPER = {"extrema_window": 100, "lyapunov_window": 120}


def wave(period=60, samples=1024, seed=0):
    noise = np.random.default_rng(seed).normal(0, 0.1, samples)
    return np.sin(2 * np.pi * np.arange(samples) / period) * np.hanning(samples) + noise


def recording(*windows):
    return Windows.joined(np.array(windows, dtype=float)[:, None], 12000, ["Cz"])


def values(x, **settings):
    columns = Voxel(**settings).compute(recording(x)).columns
    return {name.removesuffix(".Cz"): column[0] for name, column in columns.items()}


@pytest.mark.parametrize(
    ("point", "number"),
    [
        ([-2, -2, -2], 1),
        ([2, 2, 2], 64),
        ([2, -2, -2], 4),
        ([-2, 2, -2], 13),
        ([-2, -2, 2], 49),
        ([-1, 0, 2], 1 + 1 + 4 * 2 + 16 * 3),
    ],
)
def test_voxel_numbers_by_geometry(point, number):
    assert voxel_sequence(point, delay=1).tolist() == [number]


@given(st.integers(0, 999), st.integers(1, 9), st.integers(2, 6))
def test_voxels_are_the_cells_of_a_histogram(seed, delay, bins):
    x = np.random.default_rng(seed).normal(size=40)
    edges = 3 * [np.linspace(-abs(x).max(), abs(x).max(), bins + 1)]
    cells = [np.histogramdd(x[None, n::delay][:, :3], edges)[0] for n in range(40 - 2 * delay)]
    expected = [1 + cell.ravel(order="F").argmax() for cell in cells]
    assert voxel_sequence(x, delay, bins).tolist() == expected


def test_every_family_matches_a_plain_reading_of_the_paper():
    box = voxel_sequence(wave(), 15).tolist()
    counts = [box.count(number) for number in range(1, 65)]
    expected = {}
    for family, x in [("shape", box), ("histogram", counts)]:
        found = [np.mean(x), np.var(x), skew(x), kurtosis(x) + 3, min(x), max(x), np.median(x)]
        names = ["mean", "variance", "skewness", "kurtosis", "min", "max", "median"]
        expected |= {f"{family}_{name}": value for name, value in zip(names, found, strict=True)}
    expected["histogram_mean"] = np.average(range(1, 65), weights=counts)
    for part in range(9):
        for pick in (min, max):
            place = box.index(pick(box[100 * part : 100 * part + 100]), 100 * part)
            for after, suffix in enumerate(["", "_next1", "_next2"]):
                expected[f"{pick.__name__}_{part + 1}{suffix}"] = box[place + after]
    expected |= {"occupancy_lowest": min(box), "occupancy_highest": max(box)}
    expected |= {"occupancy_range": max(box) - min(box), "occupancy_count": len(set(box))}
    distinct = [len(set(box[start : start + 120])) for start in range(0, 960, 120)]
    expected |= {f"distinct_{n}": count for n, count in enumerate(distinct, 1)}
    expected |= {f"change_{n}": change for n, change in enumerate(np.diff(distinct), 1)}
    expected["change_sum"] = np.diff(distinct).sum()
    rqa = Recurrence(dim=3, delay=15).compute(recording(wave())).columns
    expected |= {f"rqa_{name.removesuffix('.Cz')}": column[0] for name, column in rqa.items()}
    assert values(wave(), delay=15, following=2, **PAPER) == pytest.approx(expected)


def test_the_families_alone_make_up_the_whole():
    alone = [item for family in FAMILIES for item in values(wave(), families=[family]).items()]
    assert alone == list(values(wave()).items())


@pytest.mark.parametrize("settings", [{}, PAPER])
def test_neither_delay_nor_length_changes_the_columns(settings):
    signals = [wave(24), wave(100), wave(60, 1500)]
    found = [Voxel(**settings).compute(recording(x)) for x in signals]
    assert [each.chosen["delay"] for each in found] == [estimate_delay(x, 32) for x in signals]
    assert found[0].chosen != found[1].chosen
    assert list(found[0].columns) == list(found[1].columns) == list(found[2].columns)
    assert not any(each.undefined for each in found)


def test_parts_beyond_the_end_are_nan_with_a_warning():
    found = Voxel(families=["extrema"], extrema="min", **PAPER).compute(
        recording(wave(samples=580))
    )
    assert [np.isfinite(column[0]) for column in found.columns.values()] == [True] * 5 + [False] * 4
    assert found.undefined == {"too short": 4}
    assert "Lower span" in found.warnings[0]


@pytest.mark.parametrize(
    ("settings", "numbers"),
    [
        ({}, [[58, 31], [61, 16]]),
        ({"limit": "window"}, [[61, 16], [61, 16]]),
        ({"limit": 0.5}, [[61, 16], [61, 16]]),
        ({"limit": "window", "axes": "backward"}, [[16, 61], [16, 61]]),
    ],
)
def test_the_limit_and_the_order_of_the_axes(settings, numbers):
    small, large = [-1, 0.8, 1, -1], [-2, 1.6, 2, -2]
    boxes = Voxel(delay=1, **settings).box_signals(recording(small, large))
    assert boxes.voxels[:, 0].tolist() == numbers


def test_bad_windows_are_nan_with_a_reason():
    found = Voxel().compute(recording(wave(), np.zeros(1024), np.full(1024, np.inf)))
    table = np.array(list(found.columns.values()))
    assert np.isfinite(table[:, 0]).all()
    assert np.isnan(table[:, 1:]).all()
    assert found.undefined["flat"] == len(table) == sum(found.undefined.values()) / 2
    assert np.isnan(list(values([1, 2, 3], delay=5).values())).all()


@pytest.mark.parametrize("x", [[1, 2], [0, 0, 0], [1, np.nan, 2]])
def test_a_signal_without_voxels_is_refused(x):
    with pytest.raises(FeatureError, match="x must be"):
        voxel_sequence(x, delay=1)


@pytest.mark.parametrize(
    "setting",
    [{"families": ["shapes"]}, {"families": []}, {"limit": 0}, {"bins": 99}, {"delay": 0}],
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(FeatureError, match=next(iter(setting))):
        Voxel(**setting).check(1024, 12000, ["Cz"])


def test_short_windows_are_refused_before_the_work():
    with pytest.raises(FeatureError, match="need 164 samples, got 150"):
        Voxel(extrema_window=100).check(150, 12000, ["Cz"])


def test_the_last_differences_are_summed_on_request():
    box = voxel_sequence(wave(), 15)
    steps = np.diff([len(set(box[start : start + 120])) for start in range(0, 960, 120)])
    found = values(wave(), delay=15, last_changes=4, **PAPER)
    assert found.pop("change_last4") == steps[3:].sum() != steps.sum()
    assert found == values(wave(), delay=15, **PAPER)
    with pytest.raises(FeatureError, match=r"only 3 differences.*shorten lyapunov_window"):
        values(wave(), last_changes=4, lyapunov_window=240)
