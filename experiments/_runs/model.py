"""A run's whole chain, from file to prediction, stored without pickle.

What is stored is the config, the training rows and the tuned settings. Loading fits the seeded
pipeline to them again, which outlives any scikit-learn version, and checks the result against the
predictions that the model made when it was logged.
"""

import json
import logging
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from ...datasets import Preprocessing, survey
from .._config.configuration import Configuration
from .._errors import ExperimentError
from .._evaluation.learner import class_scores
from .._evaluation.predictions import vote
from .._extraction.recipe import Recipe
from .._extraction.table import assemble
from .._record import Record
from .._tasks.labelled import Labelled
from .planning import Plan

FORMAT = 1
log = logging.getLogger("phasebench")


def complete_model(record: Record, plan: Plan) -> None:
    """Add to a task's model what it takes to get from a new file to a row of features."""
    extraction = plan.extraction
    facts = next(iter(extraction.cohort.surveys.values()))
    about = {
        "format_version": FORMAT,
        "config": plan.configuration.for_model(),
        "preprocessing": asdict(extraction.preprocessing),
        "sfreq": extraction.preprocessing.shape(facts)[1],
        "unit": facts.unit,
        "feature_versions": {name: each.version for name, each in extraction.feature_sets.items()},
        "simulated": extraction.cohort.simulated,
    }
    record.model["chain.json"] = json.dumps(about | record.about_model).encode()


def load_model(folder: Path) -> Any:
    """The object behind `mlflow.pyfunc.load_model`: a StoredModel, or a trained RBF predictor."""
    about = json.loads((folder / "chain.json").read_bytes())
    if about["format_version"] > FORMAT:
        raise ExperimentError("This model was made by a later phasebench. Upgrade to it.")
    if about["kind"] == "rbf":
        from ...models import RBFPredictor

        return RBFPredictor.load(folder / "predictor.npz")
    return StoredModel(about, folder)


class StoredModel:
    def __init__(self, about: dict[str, Any], folder: Path) -> None:
        self._about = about
        configuration = Configuration.of_model(about["config"])
        self._task = cast(Labelled, configuration.task)
        self._adapter = configuration.source.dataset.adapter
        self._preprocessing = Preprocessing(**about["preprocessing"])
        sets = configuration.settings.feature_sets
        self._recipes = [Recipe(name, self._preprocessing, each) for name, each in sets.items()]
        with np.load(folder / "training.npz", allow_pickle=False) as stored:
            rows, labels, expected = stored["rows"], stored["labels"], stored["scores"]
            groups = stored.get("groups")
        self._model = self._task.learner.fit_with(about["choices"], rows, labels, groups)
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
        rows = table.means if self._task.validation.aggregate == "mean" else table.values
        found = class_scores(self._model, rows, len(about["classes"]))
        (winner,), (scores,) = vote(np.zeros(len(rows), dtype=np.intp), *found)
        named = {f"score.{c}": score for c, score in zip(about["classes"], scores, strict=True)}
        return {"prediction": about["classes"][winner]} | named
