"""What format 1 stored still opens. format_1/ is a run on the simulated sines of `own`.

Never make those files anew: a later format gets a folder of its own.
"""

from pathlib import Path

from phasebench.experiments import compare, predict, rerun
from phasebench.experiments._tracking.store import Store

STORED = Path(__file__).parent / "format_1"
PARAMS = {"dataset.name": "simulated_sines", "features.name": "fractal", "model.name": "lda"}
METRICS = {"balanced_accuracy": 1.0}
TAGS = {
    "format_version": "1",
    "kind": "classify",
    "job": "0" * 32,
    "dataset_digest": "1" * 32,
    "split_fingerprint": "2" * 32,
    "leaky": "false",
    "simulated": "true",
    "subject_ids": "true",
}


def restore(metrics):
    store = Store.open()
    run_id = store.backend.mlflow.create_run(store.experiment("old"), tags=TAGS).info.run_id
    for name, value in PARAMS.items():
        store.backend.mlflow.log_param(run_id, name, value)
    for name, value in metrics.items():
        store.backend.mlflow.log_metric(run_id, name, value)
    store.backend.mlflow.log_artifacts(run_id, STORED)
    store.backend.mlflow.set_terminated(run_id)
    return run_id


def test_a_run_of_format_1_predicts_and_repeats(own):
    run_id = restore(METRICS)
    table = predict(run_id, "data/patient/s00.csv", "data/control/s06.csv").table
    assert table["prediction"].tolist() == ["patient", "control"]
    assert rerun(run_id, "compute.workers=1").ok


def test_a_run_of_format_1_is_compared(work):
    restore(METRICS | {"balanced_accuracy_low": 0.6, "balanced_accuracy_high": 1.0})
    (cell,) = compare().table.itertuples()
    assert (cell.features, cell.model, cell.chance) == ("fractal", "lda", 0.5)
