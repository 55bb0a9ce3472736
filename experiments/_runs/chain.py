"""A run's whole chain, from file to prediction, stored without pickle.

What is stored is the config, the training rows and the tuned settings. Loading fits the seeded
pipeline to them again, which outlives any scikit-learn version, and checks the result against the
predictions that the model made when it was logged.
"""

import io
import json
import logging
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...datasets import Preprocessing, survey
from .._config.building import build_adapter, build_feature_sets
from .._errors import ExperimentError
from .._evaluation.crossvalidation import Problem
from .._evaluation.learner import Learner, class_scores
from .._evaluation.predictions import vote
from .._pipeline.extraction import FeatureTable, assemble
from .._pipeline.recipe import Recipe
from .job import Job, essentials

FORMAT = 1
_CHECKED_ROWS = 200
log = logging.getLogger("phasebench")


def chain_files(job: Job, table: FeatureTable, problem: Problem) -> dict[str, bytes]:
    training = np.flatnonzero(~problem.design.held_out)
    rows, design = problem.X[training], problem.design.take(training)
    model, choices = job.learner.fit(rows, design)
    _, scores = class_scores(model, rows[:_CHECKED_ROWS], len(design.classes))
    facts = next(iter(job.cohort.surveys.values()))
    about = {
        "format_version": FORMAT,
        "kind": "classifier",
        "config": essentials(job.config) | {"config_dir": job.config["config_dir"]},
        "preprocessing": asdict(job.plan.preprocessing),
        "sfreq": job.plan.preprocessing.shape(facts)[1],
        "unit": facts.unit,
        "feature_versions": {name: each.version for name, each in job.plan.feature_sets.items()},
        "columns": table.columns,
        "classes": design.classes,
        "choices": choices,
        "simulated": job.cohort.simulated,
    }
    arrays = io.BytesIO()
    np.savez(arrays, rows=rows, labels=design.label, scores=scores)
    return {"chain.json": json.dumps(about).encode(), "training.npz": arrays.getvalue()}


def load_model(folder: Path) -> Any:
    """The object behind `mlflow.pyfunc.load_model`: a Chain, or a trained RBF predictor."""
    about = json.loads((folder / "chain.json").read_bytes())
    if about["format_version"] > FORMAT:
        raise ExperimentError("This model was made by a later phasebench. Upgrade to it.")
    if about["kind"] == "rbf":
        from ...models import RBFPredictor

        return RBFPredictor.load(folder / "predictor.npz")
    return Chain(about, folder)


class Chain:
    def __init__(self, about: dict[str, Any], folder: Path) -> None:
        self._about = about
        self._config = config = about["config"]
        self._adapter = build_adapter(config)
        self._preprocessing = Preprocessing(**about["preprocessing"])
        sets = build_feature_sets(config)
        self._recipes = [Recipe(name, self._preprocessing, each) for name, each in sets.items()]
        with np.load(folder / "training.npz", allow_pickle=False) as stored:
            rows, labels, expected = stored["rows"], stored["labels"], stored["scores"]
        self._model = Learner.from_config(config).fit_with(about["choices"], rows, labels)
        _, scores = class_scores(self._model, rows[: len(expected)], len(about["classes"]))
        if not np.allclose(scores, expected, atol=1e-6):
            log.warning("The model scores its training data otherwise than when it was logged.")
        for name, each in sets.items():
            if each.version != about["feature_versions"][name]:
                log.warning(f"features={name} has changed since this run. Train again with rerun.")
        if about["simulated"]:
            log.warning("This model was trained on simulated data.")

    def predict(self, model_input: Any, params: object = None) -> pd.DataFrame:
        """One row for each recording in the files: a path, several, or a table's first column."""
        if isinstance(model_input, pd.DataFrame):
            model_input = model_input.iloc[:, 0]
        paths: Iterable[Any] = [model_input] if isinstance(model_input, str | Path) else model_input
        rows = []
        for path in paths:
            for name, signal in self._adapter.read_file(Path(path).expanduser()):
                rows.append({"file": str(path), "recording": name} | self._one(name, signal))
        return pd.DataFrame(rows)

    def _one(self, name: str, signal: Any) -> dict[str, Any]:
        about, facts = self._about, survey(signal)
        self._preprocessing.resolve({name: facts})
        samples, sfreq = self._preprocessing.shape(facts)
        if not np.isclose(sfreq, about["sfreq"], rtol=1e-4):
            raise ExperimentError(
                f"{name} is sampled at {sfreq:g} Hz, but the model knows {about['sfreq']:g} Hz. "
                "Train with preprocess.resample to accept any rate."
            )
        if facts.unit != about["unit"]:
            raise ExperimentError(
                f"The unit of {name} is {facts.unit}, but in training it was {about['unit']}."
            )
        prepared = self._preprocessing.apply(signal)
        for recipe in self._recipes:
            recipe.feature_set.check(samples, sfreq, prepared.channels)
        table = assemble({name: {recipe.name: recipe.apply(prepared) for recipe in self._recipes}})
        if table.columns != about["columns"]:
            raise ExperimentError(f"{name} gives other features than the model was trained on.")
        if np.isnan(table.means).mean() > 0.5:
            raise ExperimentError(f"Most features of {name} are undefined. {table.warnings[-1]}")
        for text in [*facts.findings.values(), *table.warnings]:
            log.warning(f"{name}: {text}")
        rows = table.means if self._config["cv"]["aggregate"] == "mean" else table.values
        found = class_scores(self._model, rows, len(about["classes"]))
        (winner,), (scores,) = vote(np.zeros(len(rows), dtype=np.intp), *found)
        named = {f"score.{c}": score for c, score in zip(about["classes"], scores, strict=True)}
        return {"prediction": about["classes"][winner]} | named
