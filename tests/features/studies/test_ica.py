import numpy as np
import pytest
from scipy.signal import hilbert, sawtooth
from scipy.stats import entropy

from phasebench.features import FeatureError, Windows
from phasebench.features.studies import ICA
from phasebench.features.studies._sources import regions, separate

SFREQ, CHANNELS = 200, ("C3", "F4", "O1")
# Column k is source k's reach: the first is strongest at O1, the second at C3, the third at F4.
MIXING = np.array([[1.0, 3.0, 0.2], [0.5, 0.6, 1.5], [6.0, 0.9, 0.3]])


@pytest.fixture(scope="module")
def sources():
    turns = 2 * np.pi * np.arange(20 * SFREQ) / SFREQ
    bursts = np.random.default_rng(0).laplace(size=len(turns))
    rows = np.array([np.sin(10 * turns), sawtooth(5.5 * turns, 0.5), bursts])
    return (rows - rows.mean(axis=1, keepdims=True)) / rows.std(axis=1, keepdims=True)


def cut(recording, count=10, channels=CHANNELS, sfreq=SFREQ):
    return Windows.joined(np.stack(np.split(recording, count, axis=1)), sfreq, channels)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_known_sources_come_back_in_order_of_energy_and_with_their_sign(sources, seed):
    found = separate(MIXING @ sources, None, seed, 500, 1e-6)
    assert found.converged
    assert (np.diag(np.corrcoef(found.unmixing @ MIXING @ sources, sources), 3) > 0.99).all()
    np.testing.assert_allclose(found.energies, (MIXING**2).sum(axis=0), rtol=0.1)


def test_the_measures_are_those_of_the_known_sources(sources):
    found = ICA().compute(cut(MIXING @ sources))
    means = {name: values.mean() for name, values in found.columns.items()}
    shares = (MIXING**2).sum(axis=0) / (MIXING**2).sum()
    assert min(means["alpha.O1"], means["alpha_source1"], means["theta.C3"]) > 0.97
    assert means["gamma.F4"] == pytest.approx(50 / 100, abs=0.05)
    assert [means[f"share_source{k}"] for k in (1, 2, 3)] == pytest.approx(shares, abs=0.02)
    assert means["loading.C3"] == pytest.approx(3 / np.linalg.norm(MIXING[0]), abs=0.02)
    assert means["energy_entropy"] == pytest.approx(entropy(shares, base=3), abs=0.02)
    assert (means["sources_for_90"], means["sources_left"], means["sources_frontal"]) == (2, 2, 1)
    assert means["theta_left"] == pytest.approx((means["theta.C3"] + means["theta.O1"]) / 2)
    assert not found.undefined


def test_correlations_are_taken_within_each_window(sources):
    recording = MIXING @ sources
    signals = separate(recording, None, 0, 500, 1e-4).unmixing @ recording[:, 400:800]
    envelopes = np.abs(hilbert(signals - signals.mean(axis=1, keepdims=True)))
    columns = ICA().compute(cut(recording)).columns
    for name, rows in [("correlation", signals), ("envelope_correlation", envelopes)]:
        expected = np.abs(np.corrcoef(rows)[0, 1:]).sum()
        assert columns[f"{name}_source1"][1] == pytest.approx(expected)
        assert expected > 1e-3


def test_a_whole_recording_has_no_correlation_to_report(sources):
    found = ICA(families=["channel"]).compute(cut(MIXING @ sources, count=1))
    assert np.isnan(found.columns["correlation.C3"])
    assert found.undefined == {"window is the whole recording": 3}


def test_an_average_reference_costs_one_source_and_no_channel(sources):
    recording = MIXING @ sources
    found = ICA().compute(
        cut((recording - recording.mean(axis=0)).astype(np.float32).astype(float))
    )
    assert found.chosen["sources"] == 2
    missing = {name for name, values in found.columns.items() if np.isnan(values).any()}
    assert missing == {name for name in found.columns if name.endswith("source3")}
    assert found.undefined == {"too few sources": 10 * len(missing)}


def test_a_dead_channel_or_a_gap_spoils_only_itself(sources):
    recording = np.vstack([MIXING @ sources, np.zeros(sources.shape[1])])
    recording[0, 450] = np.nan
    found = ICA(families=["channel"]).compute(cut(recording, channels=[*CHANNELS, "Cz"]))
    assert np.isnan(found.columns["alpha.Cz"]).all()
    assert np.flatnonzero(np.isnan(found.columns["alpha.O1"])).tolist() == [1]
    flat = ICA().compute(cut(np.zeros((3, 1000))))
    assert flat.undefined == {"flat": 10 * len(flat.columns)}


def test_strongest_lets_channels_share_a_source(sources):
    windows = cut(np.array([[5, 1, 0], [5, 0, 1], [5, 0.5, -0.5]]) @ sources)
    shared = ICA(mapping="strongest").compute(windows).columns
    paired = ICA().compute(windows).columns
    assert sum(shared[f"alpha.{channel}"].mean() > 0.9 for channel in CHANNELS) == 3
    assert sum(paired[f"alpha.{channel}"].mean() > 0.9 for channel in CHANNELS) == 1


def test_it_warns_of_nyquist_and_of_no_convergence(sources):
    found = ICA(max_iter=2, tol=1e-14).compute(cut(MIXING @ sources, sfreq=128))
    assert found.chosen["converged"] == 0
    assert "gamma band ends at Nyquist, 64 Hz" in found.warnings[0]
    assert "did not converge" in found.warnings[1]


def test_regions_go_by_electrode_names():
    assert regions(["EEG Fp1", "cz", "T4", "P7", "P4", "ECG", "Fp1x"]) == {
        "frontal": [0],
        "central": [1],
        "temporal": [2, 3],
        "parietal": [4],
        "left": [0, 3],
        "right": [2, 4],
        "midline": [1],
    }


def test_one_channel_or_no_rate_is_refused(sources):
    with pytest.raises(FeatureError, match="at least 2 channels"):
        ICA().check(512, 256, ["Cz"])
    with pytest.raises(FeatureError, match="sfreq"):
        ICA().fit_transform(sources[None])
