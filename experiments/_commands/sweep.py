"""`phasebench run -m`: many configurations under one parent run, resumable."""

from collections.abc import Sequence

from .._config.request import Configuration
from .._hashing import key_of
from .._pipeline.extraction import prefetch
from .._pipeline.workers import Workers
from .._result import Result
from .._runs.job import Job, Planner, Refusal
from .._tracking.run import Record
from .family import attempt, open_family
from .scores import warn_once


def sweep(configurations: Sequence[Configuration], workers: Workers) -> Result:
    planner = Planner(workers)
    planned = {each.key: each for each in map(planner.job_or_refusal, configurations)}
    jobs = [each for each in planned.values() if isinstance(each, Job)]
    refusals = [each for each in planned.values() if isinstance(each, Refusal)]
    if not jobs:
        raise refusals[0].error

    swept = {key: each.swept for key, each in planned.items()}
    name = "sweep of " + (", ".join(dict.fromkeys(k for s in swept.values() for k in s)) or "one")
    with open_family(jobs[0].config, "sweep", key_of(sorted(swept)), name) as family:
        # Neighbours share their feature table, which each worker then loads only once.
        ordered = sorted(jobs, key=lambda job: job.plan.key)
        tasks = [(job, family.destination(job.config)) for job in ordered]
        for refusal in refusals:
            family.log_refusal(refusal)
        finished = {key for key, run in family.children().items() if run.status == "FINISHED"}
        tasks = [task for task in tasks if task[0].key not in finished]
        computed = prefetch([job.plan for job, _ in tasks if job.classifies], workers)
        outcomes = [each for each in workers.map(attempt, tasks, "Running") if each is not None]
        several = len({job.cohort.name for job in jobs}) > 1
        warn_once(f"{o.dataset}: " * several + text for o in outcomes for text in o.warnings)

        children = family.children()
        family.illustrate_best(jobs, children, workers)
        table, text = family.summarize(name, [(swept[key], children[key]) for key in swept])
        failed = int((table["status"] != "FINISHED").sum())
        if failed:
            family.parent.log(Record(tags={"error": f"{failed} configurations failed."}))
    counts = (
        f"Sweep {family.parent.id[:8]}: {len(table) - failed} finished ({len(finished)} of them "
        f"earlier), {failed} failed. Features were computed for {computed} recordings."
    )
    lines = [text, counts, family.store.how_to_look(family.home)]
    return Result(table, "\n".join(lines), family.parent.id, ok=not failed)
