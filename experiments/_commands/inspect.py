"""`phasebench inspect`."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from ...datasets import DatasetError, Preprocessing
from .._config.request import Request
from .._extraction.cohort import Cohort
from .._files import output_path, write_atomically
from .._result import Result
from .._runs.planning import Planner
from .._tables import to_text
from .._workers import open_workers

_MOST_OF_A_KIND = 5
_MOST_PICTURES = 12


def inspect(*overrides: str, config_dir: str | Path | None = None) -> Result:
    """What a dataset holds and what is wrong with it. `output=FILE.html` also draws it.

    The table has one row for each readable recording.
    """
    configuration = Request(overrides, config_dir=config_dir).single()
    source, logistics = configuration.source, configuration.logistics
    path = output_path(logistics.output, (".html",))
    with open_workers(logistics.compute) as workers:
        cohort = Planner(workers).cohort(replace(source, skip_bad=True), logistics.cache)
    findings = cohort.findings()
    try:
        configuration.settings.preprocessing.resolve(cohort.surveys)
    except DatasetError as error:
        findings.loc[len(findings)] = ["", "stops a run", str(error)]
    facts = [
        (each.sfreq, len(each.channels), each.duration, each.unit, each.amplitude)
        for each in cohort.surveys.values()
    ]
    measured = pd.DataFrame(facts, columns=["sfreq", "channels", "seconds", "unit", "sd"])
    given = cohort.index.rename(columns={name: f"{name} (given)" for name in measured})
    table = given.join(measured)

    lines = [to_text(pd.DataFrame(cohort.summary().items()), header=False), ""]
    for kind, rows in findings.groupby("kind", sort=False):
        lines.append(f"{kind} ({len(rows)}):")
        shown = rows.head(None if kind == "unreadable" else _MOST_OF_A_KIND)
        lines += [
            f"  {r.recording}{': ' * bool(r.recording)}{r.detail}" for r in shown.itertuples()
        ]
        if len(rows) > len(shown):
            lines.append(f"  and {len(rows) - len(shown)} more; output=FILE.html lists them all")
    if findings.empty:
        lines.append("Nothing wrong was found.")
    if path is not None:
        write_atomically(path, _page(cohort, findings, table))
        lines.append(f"Wrote {path}")
    return Result(table, "\n".join(lines), ok=source.skip_bad or not cohort.skipped)


def _page(cohort: Cohort, findings: pd.DataFrame, table: pd.DataFrame) -> bytes:
    from .._figures.rendering import drawing, exhibit
    from .._figures.signals import traces_and_spectra
    from .._reports.page import page

    readable = findings[findings["recording"].isin(cohort.recordings)].drop_duplicates("kind")
    captions = dict(cohort.index.drop_duplicates("label")[["id", "label"]].to_numpy())
    captions |= dict(readable[["recording", "detail"]].to_numpy())
    exhibits = []
    with drawing():
        for name, caption in list(captions.items())[:_MOST_PICTURES]:
            facts = cohort.surveys[name]
            untouched = Preprocessing(window=None).resolve({name: facts})
            figure = traces_and_spectra(untouched.apply(cohort.recordings[name].load()), facts.unit)
            exhibits.append(exhibit("trace", f"{name}: {caption}", figure, cohort.simulated))
    return page(
        "inspection.html",
        title=f"The recordings of {cohort.name}",
        simulated=cohort.simulated,
        sentence="",
        warnings=cohort.warnings(),
        data=cohort.summary(),
        findings=findings,
        exhibits=exhibits,
        recordings=table.drop(columns="source"),
    )
