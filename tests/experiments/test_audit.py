"""`audit` on simulated cohorts, in which it is known where the score comes from."""

import numpy as np
import pandas as pd
import pytest

from phasebench.datasets import Dataset
from phasebench.experiments import ExperimentError, audit, run
from phasebench.experiments._audit import controls
from phasebench.experiments._audit.figures import stored_figures
from phasebench.experiments._evaluation.crossvalidation import Problem
from phasebench.experiments._tables import read_csv
from phasebench.experiments._tracking.store import Store

QUICK = ["compute.workers=1", "audit.permutations=19", "audit.surrogates=2"]


def logged_run(*words, **objects):
    quiet = ["model=lda", "cv.folds=3", "compute.workers=1", "sweep.reports=0"]
    return run(*quiet, *words, multirun=True, **objects).table["run_id"][0]


def stored(result, name):
    store = Store.open()
    return read_csv(store.read(store.get(result.run_id), name))


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("phasebench.experiments._audit.report.draw_exhibit", lambda *_: None)


def logistic_map(rng, samples=640):
    """Chaos whose spectrum is white, as is that of its own samples shuffled."""
    x = [rng.uniform(0.1, 0.9)]
    for _ in range(samples - 1):
        x.append(4 * x[-1] * (1 - x[-1]))
    return np.array(x)


def test_dynamics_are_shown_beyond_surrogates_and_the_audit_resumes(work, logged, monkeypatch):
    rng = np.random.default_rng(0)
    labels = ["<chaos>"] * 14 + ["noise"] * 14
    signals = [logistic_map(rng)[None] for _ in labels]
    signals[14:] = [rng.permutation(each, axis=1) for each in signals[14:]]
    data = Dataset.from_signals(signals, labels, range(28), 128, ["Cz"], sex=["f", "m"] * 14)
    words = ["features=entropy", "features.measures=[sample]", "preprocess.window=1"]
    run_id = logged_run(*words, dataset=data)
    with pytest.raises(ExperimentError, match="Give it again"):
        audit(run_id)

    def interrupt(_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setitem(controls.CONTROLS, "spectrum", interrupt)
        audit(run_id, *QUICK, "audit.windows=1", dataset=data)
    monkeypatch.setattr(Problem, "permuted_scores", lambda *_: pytest.fail("permuted again"))
    result = audit(run_id, *QUICK, "audit.windows=1", dataset=data)

    table = result.table.set_index("control")
    assert list(table.index) == ["labels", "surrogates", "spectrum", "confounds", "artifacts"]
    assert table["shown"].dtype == bool
    assert table["shown"][["labels", "surrogates", "spectrum", "artifacts"]].all()
    assert table["p"]["labels"] == pytest.approx(1 / 20)
    assert table["score"]["surrogates"] + table["difference"]["surrogates"] == pytest.approx(1)
    (only,) = logged(kind="audit")
    assert (only.id, only.status, only.tags["audit_of"]) == (result.run_id, "FINISHED", run_id)
    assert stored(result, "audit.csv")["shown"].tolist() == table["shown"].tolist()

    ranks = stored(result, "rank_test.csv").set_index("class")
    assert ranks["below"]["<chaos>"] == 1
    assert ranks["share"]["noise"] < 0.3
    # 14 of a class in three folds leave nine or ten to train on, and all folds get the fewer.
    assert stored(result, "learning_curve.csv")["subjects"].iloc[-1] == 18
    by_sex = stored(result, "subgroups.csv").query("column == 'sex'")
    assert by_sex[["subgroup", "subjects", "score"]].to_numpy().tolist() == [
        ["f", 14, 1],
        ["m", 14, 1],
    ]
    page = result.report.content.decode()
    assert "&lt;chaos&gt;" in page
    assert "<chaos>" not in page
    with Store.open().fetch(only, "") as folder:
        assert set(stored_figures(folder)) == set(result.figures)
    assert set(result.figures) == {"controls", "learning_curve", "rank_test"}


def write_table(path, outcome, **columns):
    frame = pd.DataFrame({"subject": [f"s{n}" for n in range(len(outcome))], "label": outcome})
    frame.assign(**columns).to_csv(path, index=False)
    return ["dataset=table", f"dataset.root={path}"]


@pytest.mark.parametrize("task", ["classify", "regress"])
def test_features_that_repeat_a_confound_do_not_pass_it(work, no_figures, task):
    rng = np.random.default_rng(0)
    label = np.repeat([0, 1], 40)
    age, noise = label + rng.normal(0, 0.5, 80), rng.normal(0, 0.1, (2, 80))
    words = write_table(work / "t.csv", label, age=age, old=age + noise[0], ill=label + noise[1])
    words += [f"task={task}", "confounds=[age]", *["model=ridge"] * (task == "regress")]
    run_id = logged_run(*words, "columns=[old]")
    table = audit(run_id, *QUICK).table.set_index("control")
    assert table["shown"].to_dict() == dict.fromkeys(table.index, False) | {"labels": True}
    assert table["p"].isna().tolist() == [False, True, True, False, True]
    assert all("signals" in table["note"][name] for name in ("surrogates", "spectrum", "artifacts"))
    other = audit(run_id, *QUICK, "columns=[ill]", "audit.controls=confounds")
    assert other.table["shown"].tolist() == [False, False, False, True, False]
    assert "but the audit starts from" in other.report.content.decode()

    write_table(work / "t.csv", label[::-1], age=age, old=age + noise[0], ill=label + noise[1])
    with pytest.raises(ExperimentError, match="have changed since"):
        audit(run_id)
    with pytest.raises(ExperimentError, match=f"is the audit of {run_id}"):
        audit(other.run_id)


def test_a_score_from_artifacts_goes_with_them(work, no_figures):
    rng = np.random.default_rng(0)
    signals = rng.normal(0, 10, (20, 1, 64 * 8))
    for start in (80, 210, 400):
        signals[10:, :, start : start + 20] += 300 * np.hanning(20)
    signals[0] *= 20  # Too large throughout, so cleaning empties it.
    data = Dataset.from_signals(signals, np.repeat(["a", "b"], 10), range(20), 64, ["Fp1"], "uV")
    words = ["features=bandpower", "features.bands=[delta]", "preprocess.window=1"]
    run_id = logged_run(*words, "model=knn", dataset=data)
    assert Store.open().get(run_id).metrics["balanced_accuracy"] >= 0.9
    asked = "audit.controls=[artifacts,spectrum]"
    table = audit(run_id, *QUICK, asked, "audit.reject=150", dataset=data).table
    spectrum, cleaned = table.iloc[2], table.iloc[4]
    assert spectrum["note"] == "The run's features are band power."
    assert cleaned["low"] < 0 < cleaned["high"]
    assert not cleaned["shown"]
    assert f"Too little was left of {data.index['id'][0]}." in cleaned["note"]


def test_leaky_folds_show_nothing_where_people_are_only_known_again(work, no_figures):
    rng = np.random.default_rng(0)
    subject = np.repeat(np.arange(16), 4)
    marks = rng.normal(size=(6, 16))[:, subject] + rng.normal(0, 0.01, (6, 64))
    columns = {f"x{n}": each for n, each in enumerate(marks)}
    words = write_table(
        work / "t.csv",
        subject % 2,
        subject=subject,
        recording=range(64),
        hour=rng.random(64),
        **columns,
    )
    leaky = ["cv.by=recording", "model=knn", "model.n_neighbors=1", "confounds=[hour]"]
    table = audit(logged_run(*words, *leaky), *QUICK).table.set_index("control")
    assert table["score"][["labels", "confounds"]].min() > 0.85
    assert not table["shown"].any()
