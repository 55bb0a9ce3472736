"""Whether two runs were scored on the same people, whatever their datasets are called."""

from .._tables import from_csv
from .._tracking.store import Store
from .._tracking.stored import StoredRun


class People:
    def __init__(self, store: Store) -> None:
        self.store = store
        self._known: dict[str, set[str]] = {}

    def same(self, first: StoredRun, second: StoredRun) -> bool:
        return bool(self._marks(first) & self._marks(second))

    def _marks(self, run: StoredRun) -> set[str]:
        """Any one of these that two runs share makes them one cohort."""
        if run.id not in self._known:
            key = "test_dataset" if "test_dataset.name" in run.params else "dataset"
            name, root, pattern = (
                run.params.get(f"{key}.{n}") for n in ("name", "root", "pattern")
            )
            marks = {f"name {name}", f"digest {run.tags['dataset_digest']}"}
            if run.revision > 1 and self.store.holds(run, "recordings.csv"):
                recordings = from_csv(self.store.read(run, "recordings.csv"))
                tested = recordings["id"].str.startswith("test:") | (key == "dataset")
                marks |= set(recordings["content"][tested])
            if root not in (None, "null"):
                marks.add(f"files {root} {pattern}")
            self._known[run.id] = marks
        return self._known[run.id]
