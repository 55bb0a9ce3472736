"""What one more configuration of a sweep costs, and how `compare` scales with the runs."""

import contextlib
import io
import logging
import os
import tempfile
import time
from collections.abc import Callable

import numpy as np
from sklearn.impute import SimpleImputer
from sklearn.model_selection import StratifiedKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from timing import DATA

from phasebench.experiments import compare, extract, run
from phasebench.experiments._tracking.store import Store

ADHD = [
    "dataset=adhd_nasrabadi",
    f"dataset.root={DATA / 'adhd_nasrabadi'}",
    "preprocess=eeg",
    "preprocess.crop=[0,60]",
]


def seconds(action: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        with contextlib.redirect_stderr(io.StringIO()):
            action()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def sweep(words: list[str], count: int, *more: str) -> str:
    values = f"model.C=range(1,{count + 1})"
    result = run(*words, "model=svm", values, "sweep.resume=false", *more, multirun=True)
    return str(result.run_id)


def one_more_configuration() -> None:
    import mlflow

    words = ADHD if DATA.is_dir() else ["dataset.subjects=120"]
    table = extract(*words).table
    means = (
        table.drop(columns=["recording", "window", "start"]).groupby(["subject", "label"]).mean()
    )
    X, y = means.to_numpy(dtype=float), means.index.get_level_values("label").to_numpy()
    model = make_pipeline(
        SimpleImputer(strategy="median"), StandardScaler(), SVC(class_weight="balanced")
    )
    store = Store.open()
    mlflow.set_tracking_uri(store.uri)
    experiment = store.experiment("bare")
    model.fit(X, y)

    def bare_run() -> None:
        with mlflow.start_run(experiment_id=experiment):
            mlflow.log_param("C", 1.0)
            mlflow.log_metric("balanced_accuracy", 0.5)
            mlflow.sklearn.log_model(
                model,
                name="model",
                pip_requirements=["scikit-learn"],
                skops_trusted_types=["numpy.dtype"],
            )

    def one_round() -> list[float]:
        """All in turn, so that a change in the machine's speed touches each alike."""
        short, long = (
            seconds(lambda n=n: sweep(words, n, "compute.workers=1", "sweep.reports=0"))
            for n in (5, 35)
        )
        alone = seconds(lambda: cross_val_predict(model, X, y, cv=StratifiedKFold(5)), 15)
        return [(long - short) / 30, alone, seconds(bare_run, 15)]

    sweep(words, 2, "compute.workers=1")  # Imports and first uses are not part of one more.
    ours, bare_cv, bare_mlflow = np.median([one_round() for _ in range(5)], axis=0)
    source = "adhd_nasrabadi" if DATA.is_dir() else "a simulated cohort"
    print(f"| {len(X)} subjects x {X.shape[1]} cached features of {source} | ms |\n|---|---|")
    print(f"| One more configuration of a sweep | {ours * 1e3:.0f} |")
    print(f"| The same cross-validation in bare scikit-learn | {bare_cv * 1e3:.0f} |")
    print(f"| A bare MLflow run with one logged model | {bare_mlflow * 1e3:.0f} |")
    print(f"\nAll that phasebench adds is {(ours - bare_cv) / bare_mlflow:.2f} bare MLflow runs.\n")


def compare_scaling() -> None:
    times = {}
    for count in (100, 1000):
        name = f"simulated-{count}"
        sweep([], count, f"tracking.experiment={name}", "sweep.reports=0")
        times[count] = seconds(lambda name=name: compare(experiment=name), 3)
        print(f"compare on {count} runs of a simulated cohort: {times[count]:.1f} s")
    print(f"Ten times the runs take {times[1000] / times[100]:.1f} times as long.")


def main() -> None:
    logging.getLogger("phasebench").setLevel(logging.ERROR)
    os.environ.pop("MLFLOW_TRACKING_URI", None)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        one_more_configuration()
        compare_scaling()


if __name__ == "__main__":
    main()
