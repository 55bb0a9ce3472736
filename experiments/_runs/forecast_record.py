"""What a run of task=forecast stores."""

import json
import tempfile
from pathlib import Path
from typing import Any

from .._figures.rendering import drawing, exhibit
from .._reports.page import page
from .._tracking.run import Record
from .chain import FORMAT
from .forecast import forecast
from .job import Job
from .record import warnings_record


def forecast_record(job: Job) -> tuple[Record, list[str]]:
    cohort = job.cohort
    settings: Any = job.plan.feature_sets["rbf_complexity"]
    with drawing():
        found = forecast(((name, job.plan.windows(name)) for name in cohort.recordings), settings)
        exhibits = [
            exhibit(name, name.replace("_", " ").capitalize(), drawn, cohort.simulated)
            for name, drawn in {**found.figures, **found.tables}.items()
        ]
    warnings = cohort.warnings()
    record = warnings_record(job, warnings)
    record.metrics, record.curves = dict(found.metrics), dict(found.curves)
    record.tags |= {"report": True, "summary": found.summary}
    record.files |= {each.file: each.content for each in exhibits}
    record.files["report.html"] = page(
        "forecast.html",
        title=f"RBF predictor on {cohort.name}",
        simulated=cohort.simulated,
        sentence=found.summary,
        warnings=warnings,
        data=cohort.summary(),
        metrics=found.metrics,
        exhibits=exhibits,
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "predictor.npz")
        found.predictor.save(path)
        about = json.dumps({"format_version": FORMAT, "kind": "rbf"})
        record.model = {"chain.json": about.encode(), path.name: path.read_bytes()}
    return record, warnings
