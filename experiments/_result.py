"""What a command returns."""

from __future__ import annotations

import html
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ._errors import ExperimentError, unknown

if TYPE_CHECKING:
    import pandas as pd

    from ._tracking.store import Store


@dataclass(frozen=True, repr=False)
class Artifact:
    """A figure or a page of a run. A notebook shows it."""

    name: str
    content: bytes

    def save(self, path: str | Path) -> Path:
        from ._files import write_atomically

        write_atomically(Path(path).expanduser(), self.content)
        return Path(path).expanduser()

    def _repr_png_(self) -> bytes | None:
        return self.content if self.name.endswith(".png") else None

    def _repr_html_(self) -> str | None:
        if not self.name.endswith(".html"):
            return None
        page = html.escape(self.content.decode())
        return f'<iframe sandbox srcdoc="{page}" style="width:100%;height:48rem;border:0"></iframe>'

    def __repr__(self) -> str:
        return f"<{self.name}: save(PATH) writes it>"


@dataclass(frozen=True, eq=False)
class Result:
    """A command's table. `print(result)` shows what the command line shows."""

    table: pd.DataFrame
    text: str
    run_id: str | None = None
    """The run that holds the whole: a sweep's or a search's parent, a comparison, or a lone run."""
    ok: bool = True
    """False where the command line would exit with a failure."""
    _store: Store | None = field(default=None, kw_only=True)
    _brief: pd.DataFrame | None = field(default=None, kw_only=True)
    """What a notebook shows in place of the whole table."""
    _remarks: str = field(default="", kw_only=True)

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        table = self.table if self._brief is None else self._brief
        shown = table.to_html(index=False, max_rows=30, max_cols=16, na_rep="", border=0)
        remarks = self.text if self._brief is None else self._remarks
        return f'{shown}<pre style="white-space:pre-wrap">{html.escape(remarks)}</pre>'

    def _adding(self, *lines: str) -> Result:
        text, remarks = ("\n".join([each, *lines]) for each in (self.text, self._remarks))
        return replace(self, text=text, _remarks=remarks)

    def select(self, run: int | str) -> Result:
        """One of several runs: by its row, its model's name, or the start of its id."""
        table = self._runs()
        if isinstance(run, str):
            rows = table[(table["model"] == run) | table["run_id"].str.startswith(run)]
            if len(rows) != 1:
                raise unknown("single run", run, table["run_id"].str[:8])
        else:
            rows = table.iloc[[run]]
        rows = rows.reset_index(drop=True)
        return Result(rows, rows.iloc[0].to_string(), rows["run_id"][0], _store=self._store)

    @property
    def predictions(self) -> pd.DataFrame:
        """The held-out predictions. Of several runs, with the `run_id` and `model` of each."""
        import pandas as pd

        from ._tables import from_csv

        store, runs, frames = self._opened(), self._runs().query("status == 'FINISHED'"), []
        for run_id, model in runs[["run_id", "model"]].itertuples(index=False):
            if pd.isna(model):
                raise ExperimentError("This run trained no model on labels: it has no predictions.")
            frame = from_csv(store.read(store.get(run_id), "predictions.csv"))
            texts = ["unit", "subject"] + ["label", "prediction"] * ("baseline" not in frame)
            frame = frame.astype({name: str if name in texts else float for name in frame})
            frame = frame.astype(dict.fromkeys(["repeat", "fold", "group"], int))
            frames.append(frame.assign(run_id=run_id, model=model) if len(runs) > 1 else frame)
        return pd.concat(frames, ignore_index=True)

    @property
    def figures(self) -> dict[str, Artifact]:
        """By name. Of several runs without a parent, the first one's; `select` gives another."""
        store = self._opened()
        with store.fetch(store.get(self._shown_run()), "") as folder:
            paths = sorted(folder.glob("figures/*.png"))
            return {path.stem: Artifact(path.name, path.read_bytes()) for path in paths}

    @property
    def report(self) -> Artifact:
        """The page of the run whose `figures` are given."""
        store = self._opened()
        run = store.get(self._shown_run())
        if "parent" in run.tags and "report" not in run.tags:
            raise ExperimentError(f"A sweep reports on its best runs. rerun({run.id!r}) makes one.")
        return Artifact("report.html", store.read(run, "report.html"))

    def _opened(self) -> Store:
        if self._store is None:
            raise ExperimentError("This command logged no run. Its result is the table.")
        return self._store

    def _runs(self) -> pd.DataFrame:
        if "status" not in self.table or "run_id" not in self.table:
            raise ExperimentError("This is no table of runs. See those of `run` or `tune`.")
        return self.table

    def _shown_run(self) -> str:
        return self.run_id or self._runs()["run_id"].iloc[0]
