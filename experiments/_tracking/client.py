"""All that is asked of a store, done by MLflow's own client. It suits any store."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from .stored import Experiment, Input, Point, StoredRun

ID_LENGTH = 32
CONTEXT = "mlflow.data.context", "evaluation"


class Client:
    def __init__(self, uri: str) -> None:
        self._uri = uri

    @cached_property
    def mlflow(self) -> Any:
        from mlflow import MlflowClient

        return MlflowClient(self._uri)

    # Reading.

    def experiments(self) -> dict[str, str]:
        """The names of the active ones, by id."""
        return {each.experiment_id: each.name for each in _pages(self.mlflow.search_experiments)}

    def experiment(self, name: str) -> Experiment | None:
        found = self.mlflow.get_experiment_by_name(name)
        return found and Experiment(str(found.experiment_id), found.lifecycle_stage == "active")

    def experiment_tags(self, experiment_id: str) -> Mapping[str, str]:
        return self.mlflow.get_experiment(experiment_id).tags

    def runs(
        self, experiments: Sequence[str], status: str, tags: Mapping[str, str]
    ) -> list[StoredRun]:
        clauses = [f"tags.{name} = '{value}'" for name, value in tags.items()]
        clauses += [f"attributes.status = '{status}'"] if status else []
        return [*map(_stored, _pages(self.mlflow.search_runs, experiments, " and ".join(clauses)))]

    def latest_runs(self, experiment_id: str, tag: str, count: int) -> list[StoredRun]:
        """Of those that have this tag."""
        found = self.mlflow.search_runs([experiment_id], f"tags.{tag} != ''", max_results=count)
        return [*map(_stored, found)]

    def runs_with_id(self, digits: str) -> list[StoredRun]:
        """A deleted run is found by its whole id only."""
        from mlflow.exceptions import MlflowException

        if len(digits) < ID_LENGTH:
            query = f"attributes.run_id LIKE '{digits}%'"
            return [*map(_stored, _pages(self.mlflow.search_runs, [*self.experiments()], query))]
        try:
            return [_stored(self.mlflow.get_run(digits))]
        except MlflowException as error:
            if error.error_code != "RESOURCE_DOES_NOT_EXIST":
                raise
            return []

    # Writing.

    def create_experiment(self, name: str, location: str | None) -> None:
        from mlflow.exceptions import MlflowException

        try:
            self.mlflow.create_experiment(name, location)
        except MlflowException as error:  # Another machine may have been quicker.
            if error.error_code != "RESOURCE_ALREADY_EXISTS":
                raise

    def set_experiment_tag(self, experiment_id: str, key: str, value: str) -> None:
        self.mlflow.set_experiment_tag(experiment_id, key, value)

    def start_run(self, experiment_id: str, name: str, tags: Mapping[str, str]) -> StoredRun:
        return _stored(self.mlflow.create_run(experiment_id, tags=tags, run_name=name))

    def log(
        self,
        run_id: str,
        points: Sequence[Point],
        params: Mapping[str, str],
        tags: Mapping[str, str],
    ) -> None:
        from mlflow.entities import Metric, Param, RunTag

        self.mlflow.log_batch(
            run_id,
            [Metric(*point) for point in points],
            [Param(*pair) for pair in params.items()],
            [RunTag(*pair) for pair in tags.items()],
        )

    def log_input(self, run_id: str, given: Input) -> None:
        from mlflow.entities import Dataset, DatasetInput, InputTag
        from mlflow.exceptions import MlflowException

        dataset = Dataset(given.name, given.digest, "local", given.source, profile=given.profile)
        inputs = [DatasetInput(dataset, [InputTag(*CONTEXT)])]
        try:
            self.mlflow.log_inputs(run_id, inputs)
        except MlflowException as error:
            # Two runs raced to add a new dataset. It is there now, so the loser can link to it.
            if error.error_code != "BAD_REQUEST":
                raise
            self.mlflow.log_inputs(run_id, inputs)

    def delete_tag(self, run_id: str, key: str) -> None:
        self.mlflow.delete_tag(run_id, key)

    def resume_run(self, run_id: str) -> None:
        self.mlflow.update_run(run_id, "RUNNING")

    def end_run(self, run_id: str, status: str) -> None:
        self.mlflow.set_terminated(run_id, status)


def _pages(search: Any, *arguments: object) -> list[Any]:
    page = search(*arguments)
    found = list(page)
    while page.token:
        page = search(*arguments, page_token=page.token)
        found += page
    return found


def _stored(run: Any) -> StoredRun:
    info, data = run.info, run.data
    names = info.run_id, info.run_name, info.experiment_id
    logged = data.params, data.metrics, data.tags
    return StoredRun(*names, info.status, info.artifact_uri, *logged, info.start_time)
