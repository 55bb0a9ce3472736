"""Keys that were given, but would change nothing."""

import re
from collections.abc import Sequence

from .._errors import ExperimentError, unknown
from .._tasks import task_named
from .editing import OBJECT, Config, is_table, root_defaults
from .sources.library import GROUPS, is_group


def refuse_misplaced(keys: Sequence[str], config: Config) -> None:
    """Those that this config, with its interpolations still open, has no place for."""
    for key in keys:
        group, *rest = key.split(".")
        if not (is_group(group) or group in root_defaults() or _is_referred_to(group, config)):
            raise unknown("key", group, {*root_defaults(), *GROUPS})
        if group in ("features", "preprocess") and is_table(config["dataset"]):
            raise ExperimentError(
                f"{key} does not apply to a table of ready-made features. To use some of its "
                "columns, add columns=[...]."
            )
        is_object = group == "dataset" and OBJECT in config["dataset"]
        if is_object and rest and rest[0] not in ("name", *root_defaults()["dataset"]):
            raise ExperimentError(f"{key} is fixed by the Dataset object. Change it there.")


def _is_referred_to(key: str, config: Config) -> bool:
    return bool(re.search(rf"\$\{{[^}}]*\b{re.escape(key)}\b", repr(config)))


def why_idle(key: str, config: Config) -> str | None:
    """Why a run of this config ignores the key, and the remedy. None if it does not."""
    group, _, setting = key.partition(".")
    cv = config["cv"]
    if group in ("space", "tune"):
        return "it is for `phasebench tune`. To tune inside each fold, write cv.tune=true."
    if not task_named(config["task"]).baselines:
        if key == "seed":
            return "the networks take theirs from features.seed."
        unused = group in ("model", "models", "selector", "cv")
        return f"task={config['task']} has no model and no folds. Leave it out." if unused else None
    if group in ("model", "selector") and setting:
        if setting.partition(".")[0] == "grid" and not cv["tune"]:
            return "add cv.tune=true."
        if cv["tune"] and setting in (config.get(group, {}).get("grid") or ()):
            return f"cv.tune=true chooses it. To keep your value, add '~{group}.grid.{setting}'."
    if key == "cv.inner_folds" and not cv["tune"]:
        return "add cv.tune=true."
    if key in ("cv", "cv.folds") and "test_dataset" in config:
        return "test_dataset is the one split. Leave it out."
    if key == "cv.distinct_subjects" and "test_dataset" not in config:
        return "it is about a test_dataset. Leave it out."
    return None
