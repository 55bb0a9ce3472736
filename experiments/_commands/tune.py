"""`phasebench tune`: an Optuna search, each trial a child run."""

import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from omegaconf import OmegaConf
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import TrialState
from sqlalchemy.exc import SQLAlchemyError

from .._config.editing import Config
from .._config.overrides import Override, as_text, parse
from .._config.request import Configuration, Request
from .._errors import ExperimentError, StorageError
from .._hashing import key_of
from .._pipeline.cohort import Cohort
from .._pipeline.extraction import prefetch
from .._pipeline.workers import Workers, open_workers
from .._progress import progress
from .._result import Result
from .._runs.job import Job, Planner, Refusal, essentials
from .._tracking.local import uri_of
from .._tracking.run import Record
from .family import Family, attempt, open_family
from .scores import merit, warn_once

FORMAT = 1
_SEARCHABLE = ("preprocess", "features", "selector", "model")


def tune(*overrides: str, config_dir: str | Path | None = None) -> Result:
    """Search the keys given as `interval(a,b)`, `range(a,b)` or `a,b`, and those of `space=`.

    The same call again takes the stored study up, until it has `tune.trials` trials.
    """
    request, space = _request(overrides, config_dir)
    # The first values stand in for the searched ones, so that a misspelt key shows at once.
    first = {key: _ends(each)[0] for key, each in space.items()}
    base = request.single(first)
    if "test_dataset" in base:
        raise ExperimentError("A search would learn from test_dataset. Drop it, or use cv.tune.")
    with open_workers(base) as workers:
        search = _Search(request, space, workers, base)
        settings = essentials(base) | {"dataset": base["dataset"]["name"]}
        key = key_of(settings, search.cohort.digest, {k: _ends(v) for k, v in space.items()})
        name = f"tune {', '.join(space)}"
        with open_family(base, "tune", key, name) as family, _study(base, key) as study:
            family.parent.log(Record(tags={"study": study.study_name}))
            search.fill(study, family)
            table, text = search.conclude(study, family, name)
    lines = [text, family.store.how_to_look(family.home)]
    return Result(table, "\n".join(lines), family.parent.id)


def _request(
    words: tuple[str, ...], config_dir: str | Path | None
) -> tuple[Request, dict[str, Override]]:
    """Without a model, the space names one; without a space, the model does."""
    request = Request(words, config_dir=config_dir)
    typed = {override.key: override for override in request.overrides if override.varies}
    fixed = [word for word in words if word.partition("=")[0].lstrip("+") not in typed]
    master = Request(fixed, config_dir=config_dir).master
    spaces, models = request.library.options("space"), request.library.options("model")
    forecasts = request.value("task") == "forecast"
    if "model" not in master and not forecasts and "model" not in typed:
        named = [name for name in request.names("space") if name in models]
        fixed.append(f"model={named[0] if named else request.value('models')[0]}")
    if "space" not in master and not typed:
        model = Request(fixed, config_dir=config_dir).single().get("model", {}).get("name", "rbf")
        if model.partition("_")[0] not in spaces:
            raise ExperimentError("Give a space, such as space=svm or 'model.C=interval(0.1,10)'.")
        fixed.append(f"space={model.partition('_')[0]}")
    request = Request(fixed, config_dir=config_dir)
    written: Any = OmegaConf.to_container(request.master.get("space") or OmegaConf.create())
    space = {
        key: parse(f"{key}={f'choice({as_text(v)[1:-1]})' if isinstance(v, list) else v}", True)
        for key, v in written.items()
        if not request.typed(key)
    } | typed
    for key in space:
        if key.partition(".")[0] not in _SEARCHABLE:
            raise ExperimentError(
                f"{key} cannot be searched, because trials must share their data and splits. "
                f"Search keys of {', '.join(_SEARCHABLE)}, or sweep it with `phasebench run -m`."
            )
    if not space:
        raise ExperimentError("Every key of the space has been fixed: there is nothing to search.")
    return request, space


def _ends(override: Override) -> list[Any]:
    span: Any = override.span
    return list(override.values) or [span.start, span.end, sorted(span.tags)]


def _distribution(override: Override) -> BaseDistribution:
    span: Any = override.span
    values, log = override.values, span is not None and "log" in span.tags
    try:
        if not values:
            whole = isinstance(span.start, int)
            return (IntDistribution if whole else FloatDistribution)(span.start, span.end, log=log)
        if span is not None and all(isinstance(value, int) for value in values):
            return IntDistribution(min(values), max(values), log=log, step=abs(span.step))
    except ValueError as error:
        raise ExperimentError(f"{override.key}: {error}") from None
    # As text, because Optuna stores no lists.
    return CategoricalDistribution([as_text(value) for value in values])


@contextmanager
def _study(config: Config, key: str) -> Iterator[optuna.Study]:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    storage = str(config["tune"]["storage"])
    name = key if config["sweep"]["resume"] else f"{key}-{uuid.uuid4().hex[:8]}"
    try:
        url = storage if "://" in storage else uri_of(Path(storage).expanduser().absolute())
        study = optuna.create_study(
            storage=url, study_name=name, direction="maximize", load_if_exists=True
        )
        study.set_user_attr("format_version", FORMAT)
        yield study
    except (SQLAlchemyError, optuna.exceptions.StorageInternalError) as error:
        raise StorageError(f"tune.storage cannot be used: {error}".splitlines()[0]) from error


class _Search:
    def __init__(
        self, request: Request, space: Mapping[str, Override], workers: Workers, base: Config
    ) -> None:
        self._request, self._space, self._workers, self._base = request, space, workers, base
        self._planner = Planner(workers)
        self.cohort: Cohort = self._planner.cohort(base)
        self._searched: dict[str, Any] = {}
        self._unseen: dict[str, Any] = {}
        if base["task"] == "forecast":
            self._hold_subjects_out()

    def _hold_subjects_out(self) -> None:
        """A forecast has no out-of-fold predictions from which to correct its winner."""
        rng = np.random.default_rng(self._base["seed"])
        subjects = rng.permutation(self.cohort.index["subject"].unique()).tolist()
        if len(subjects) < 2:
            raise ExperimentError("Tuning a forecast needs two subjects: one is kept for the test.")
        cut, select = max(1, len(subjects) // 4), self._base["dataset"]["select"] or {}
        self._unseen = {"dataset.select": select | {"subject": sorted(subjects[:cut])}}
        self._searched = {"dataset.select": select | {"subject": sorted(subjects[cut:])}}

    def _configuration(self, params: Mapping[str, Any], subjects: Config) -> Configuration:
        values = {
            key: {as_text(v): v for v in self._space[key].values}.get(value, value)
            for key, value in params.items()
        }
        return Configuration(self._request.single(values | subjects), values)

    def fill(self, study: optuna.Study, family: Family) -> None:
        distributions = {key: _distribution(each) for key, each in self._space.items()}
        warnings: list[str] = []
        # Trials that a killed search left running are taken up first.
        pending = study.get_trials(states=[TrialState.RUNNING])
        for trial in [trial for trial in pending if len(trial.params) < len(distributions)]:
            pending.remove(trial)
            study.tell(trial.number, state=TrialState.FAIL)
        numbers = range(len(study.trials) - len(pending), self._base["tune"]["trials"])
        for number in progress(numbers, "Trials", len(numbers)):
            # Seeded for each trial, so that a resumed search goes the way an unbroken one would.
            study.sampler = optuna.samplers.TPESampler(seed=self._base["seed"] * 10_007 + number)
            trial = pending.pop(0) if pending else study.ask(distributions)
            value = self._try(self._configuration(trial.params, self._searched), family, warnings)
            if np.isfinite(value):
                study.tell(trial.number, value)
            else:
                study.tell(trial.number, state=TrialState.FAIL)
        warn_once(warnings)

    def _try(self, configuration: Configuration, family: Family, warnings: list[str]) -> float:
        job = self._planner.job_or_refusal(configuration)
        if isinstance(job, Refusal):
            family.log_refusal(job)
            return np.nan
        prefetch([job.plan] if job.classifies else [], self._workers)
        destination = family.destination(job.config)
        if outcome := attempt((job, destination)):
            warnings += outcome.warnings
        where = [destination.experiment_id]
        runs = family.store.find(where, "FINISHED", job=job.key, parent=family.parent.id)
        return merit(runs[0]) if runs else np.nan

    def conclude(self, study: optuna.Study, family: Family, name: str) -> tuple[Any, str]:
        children, runs, jobs = family.children(), {}, []
        for trial in (trial for trial in study.trials if len(trial.params) == len(self._space)):
            configuration = self._configuration(trial.params, self._searched)
            job = self._planner.job_or_refusal(configuration)
            if job.key in children and job.key not in runs:
                runs[job.key] = job.swept, children[job.key]
                jobs += [job] if isinstance(job, Job) else []
        if not any(run.status == "FINISHED" for _, run in runs.values()):
            causes = [run.tags.get("error", "") for _, run in runs.values()]
            raise ExperimentError(f"No trial has a finished run. {causes[0] if causes else ''}")
        family.illustrate_best(jobs, children, self._workers)
        best, _ = max(runs.values(), key=lambda pair: merit(pair[1]))
        verdict = self._test_on_unseen(best, family) if self._unseen else ""
        table, text = family.summarize(name, list(runs.values()), verdict)
        winner = " ".join(f"{key}={as_text(value)}" for key, value in best.items())
        family.parent.log(Record(tags={"best": winner}))
        return table, f"{text}\nBest of {len(study.trials)} trials: {winner}"

    def _test_on_unseen(self, best: Mapping[str, Any], family: Family) -> str:
        config = self._request.single({**best, **self._unseen})
        job = self._planner.job(Configuration(config, {**best, "subjects": "unseen"}))
        attempt((job, family.destination(config)))
        tested = family.children()[job.key]
        if tested.status != "FINISHED":
            raise ExperimentError(f"The winner failed on unseen subjects: {tested.tags['error']}")
        error = tested.metrics["validation_error"]
        family.parent.log(Record(metrics={"unseen_validation_error": error}))
        count = job.cohort.index["subject"].nunique()
        return f"On {count} subjects that the search never saw, the winner's error is {error:.3g}."
