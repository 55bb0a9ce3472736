from dataclasses import replace
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
import yaml
from matplotlib.figure import Figure
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeClassifier

from phasebench.experiments._figures import catalogue
from phasebench.experiments._figures.evidence import Evidence
from phasebench.experiments._figures.positions import places_of
from phasebench.features import Column, Recurrence, Windows
from phasebench.features.studies import ICA, Poincare, Voxel, poincare_features, voxel_sequence

FIGURES = {name: each.draw for name, each in catalogue.FIGURES.items()}
SETS = {
    "poincare": Poincare(radius=0.5),
    "voxel": Voxel(delay=2),
    "ica": ICA(),
    "recurrence": Recurrence(),
}


def evidence_of(channels, lengths, dead=False):
    """Three subjects for each label, whose recordings have that label's length."""
    noise, recordings = np.random.default_rng(0), []
    for label, samples in lengths.items():
        for number in range(3):
            data = noise.laplace(size=(2, len(channels), samples))
            if dead and number == 0:
                data[:, 0] = 0
            recordings.append((f"{label}{number}", label, Windows.joined(data, 200, channels)))
    rows = {
        (subject, label): {
            f"{name}.{column}": values.mean()
            for name, each in SETS.items()
            for column, values in each.compute(windows).columns.items()
        }
        for subject, label, windows in recordings
    }
    means = pd.DataFrame(rows).T.rename_axis(["subject", "label"])
    groups = means.groupby("label")
    statistics = groups.mean().T.add_prefix("mean.").join(groups.std().T.add_prefix("sd."))
    model = make_pipeline(SimpleImputer(keep_empty_features=True), DecisionTreeClassifier())

    def score_groups(sets, group_of):
        columns = [f"{n}.{c}" for n in sets for c in sets[n].compute(recordings[0][2]).columns]
        return {group: int(group[-1]) / 10 for group in map(group_of, columns) if group}

    columns = {name: Column.named(name.partition(".")[2]) for name in means}
    index = means.index.to_frame(index=False).assign(id=lambda rows: rows["subject"])
    model.fit(means, np.arange(len(means)) // 3)
    return Evidence(
        classes=tuple(lengths),
        index=index,
        features=means.reset_index(drop=True),
        columns={
            n: replace(c, measure=f"{n.split('.')[0]}.{c.measure}") for n, c in columns.items()
        },
        places=places_of(channels),
        windows={subject: windows for subject, _, windows in recordings}.__getitem__,
        feature_sets=SETS,
        means=means,
        statistics=statistics.assign(p_fdr=0.5),
        model=lambda: model,
        score_groups=score_groups,
    )


@pytest.fixture(scope="module")
def evidence():
    return evidence_of(["C3", "C4", "EEG Fz", "T5"], {"autism": 200, "control": 200})


@pytest.fixture(scope="module")
def awkward():
    return evidence_of(["x", "y"], {"fast": 90, "medium": 200, "slow": 700}, dead=True)


@pytest.mark.parametrize("name", FIGURES)
def test_each_figure_draws_and_survives_awkward_data(name, evidence, awkward):
    drawn = FIGURES[name](evidence)
    assert FIGURES[name].__doc__.splitlines()[0].endswith(".")
    assert isinstance(drawn, pd.DataFrame if name == "manova" else Figure)
    if isinstance(drawn, Figure):
        drawn.draw_without_rendering()
    without_example = {"scalp_maps", "return_maps", "complementary_plots"}
    assert (FIGURES[name](awkward) is None) == (name in without_example)


def test_the_count_at_the_runs_radius_is_the_feature(evidence):
    curve = FIGURES["count_against_radius"](evidence).axes[1].lines[0]
    rows = [x for _, label, w in evidence.recordings() if label == "autism" for x in w.data[:, 0]]
    expected = np.mean([poincare_features(x, radius=0.5)["ncpsp4"] for x in rows])
    assert np.interp(0.5, *curve.get_data()) == pytest.approx(expected)


def test_box_signals_are_means_over_subjects(evidence):
    curve = FIGURES["box_signals"](evidence).axes[0].lines[1]
    controls = [w.recording[0] for _, label, w in evidence.recordings() if label == "control"]
    expected = np.mean([voxel_sequence(x, 2)[:196] for x in controls], axis=0)
    np.testing.assert_allclose(curve.get_ydata(), expected)


def test_each_window_is_scored_at_its_place(evidence):
    x, y = FIGURES["accuracy_by_window"](evidence).axes[0].lines[0].get_data()
    np.testing.assert_allclose(x, (196 // 9) * (np.arange(9) + 0.5))
    np.testing.assert_allclose(y, np.arange(1, 10) / 10)


def test_the_tree_names_its_classes(evidence):
    texts = [text.get_text() for text in FIGURES["decision_tree"](evidence).axes[0].texts]
    assert any(text.endswith("[3, 0]\nclass = autism") for text in texts)
    assert any(text.endswith("[0, 3]\nclass = control") for text in texts)


def test_the_manova_table_ranks_a_separating_feature_first(evidence):
    means = evidence.means.iloc[:, :3].assign(telling=[0, 0.01, 0.02, 1, 1.01, 1.02])
    table = FIGURES["manova"](replace(evidence, means=means))
    assert list(table.index[:3]) == ["eigenvalue", "share", "telling"]
    assert table.loc[["share", "telling"], "direction 1"].tolist() == [1, 1]


def test_every_figure_belongs_to_a_shipped_experiment():
    configs = (files("phasebench.conf") / "experiment").iterdir()
    named = {
        name for each in configs for name in yaml.safe_load(each.read_text()).get("figures", [])
    }
    assert named == set(FIGURES)
