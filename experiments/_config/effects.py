"""Keys that were given, but would change nothing."""

import difflib
import re
from collections.abc import Sequence

from .._errors import ExperimentError
from .._tasks import task_named
from .editing import OBJECT, SECTIONS, Config, is_table, root_defaults
from .sources.library import GROUPS


def refuse_misplaced(keys: Sequence[str], config: Config) -> None:
    """Those that this config has no place for."""
    for key in keys:
        group, *rest = key.split(".")
        if group in ("features", "preprocess") and is_table(config["dataset"]):
            raise ExperimentError(
                f"{key} does not apply to a table of ready-made features. To use some of its "
                "columns, add columns=[...]."
            )
        is_object = group == "dataset" and OBJECT in config["dataset"]
        if is_object and rest and rest[0] not in ("name", *root_defaults()["dataset"]):
            raise ExperimentError(f"{key} is fixed by the Dataset object. Change it there.")


def about_own_key(key: str, config: Config) -> str | None:
    """A warning, if +KEY adds one that neither the package nor an interpolation will read."""
    group, *rest = key.split(".")
    if group in SECTIONS and rest:
        name, known = rest[0], list(root_defaults()[group])
    else:
        name, known = group, [*root_defaults(), *GROUPS, "test_dataset"]
    if name in known or re.search(rf"\$\{{[^}}]*\b{re.escape(name)}\b", repr(config)):
        return None
    hint = "".join(f" Did you mean {each!r}?" for each in difflib.get_close_matches(name, known, 1))
    return f"{key} has no effect: it is only stored with the run.{hint}"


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
