"""Changes to one composed config: overrides, tidying and checks of its own keys."""

import copy
from functools import cache
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from .._errors import ExperimentError, require_choice, require_integer, unknown
from .._tasks import task_named
from .sources.library import GROUPS, shipped
from .sources.names import literal_but_for

Config = dict[str, Any]
DATASETS = ("dataset", "test_dataset")
OBJECT = "_object_"
"""Marks a node that stands for a Python object, and cannot be built without it."""
SECTIONS = ("tracking", "sweep", "tune")
_TABLE = "phasebench.datasets.FeatureFile"
# These hold users' names, in which a ${x} that refers to no key is text.
_NAMING = (*DATASETS, "preprocess", "cv", "tracking", "positive", "columns", "confounds", "adjust")
# NumPy and scikit-learn take no larger seed. The others would fill the memory before any work.
_LARGEST = {
    "seed": 2**32 - 1,
    "permutations": 1_000_000,
    "cv.repeats": 10_000,
    "dataset.subjects": 100_000,
    "test_dataset.subjects": 100_000,
    "compute.workers": 10_000,
}


@cache
def root_defaults() -> Config:
    """The keys of the root config, without its groups."""
    return {k: v for k, v in shipped("config").items() if k not in ("defaults", "hydra")}


def feature_nodes(config: Config) -> dict[str, Config]:
    return {name: node for name, node in config["features"].items() if name != "name"}


def is_table(node: Config) -> bool:
    """Whether a dataset holds ready-made features."""
    return node.get("_target_") == _TABLE


def tidy(config: Config, known_sets: set[str], former_settings: set[str]) -> None:
    """Bring a freshly composed config into the one shape that the rest of the package reads."""
    for key, value in config.items():
        if key not in (*root_defaults(), *GROUPS, "test_dataset"):
            raise unknown("key", key, {*root_defaults(), *GROUPS})
        if key in (*GROUPS, "test_dataset") and not isinstance(value, dict):
            raise ExperimentError(
                f"`{key}: {value}` does not choose a config. In a YAML file, write\n"
                f"defaults:\n  - override /{key}: {value}"
            )
    _require_sections(config)
    for key in SECTIONS:
        for name in config[key].keys() - root_defaults()[key].keys():
            raise unknown(f"{key} key", name, root_defaults()[key])
    if "test_dataset" in config:
        config["test_dataset"] = root_defaults()["dataset"] | config["test_dataset"]

    given = config.get("features", {})
    if "_target_" in given:  # A user's file that does not nest its settings under a name.
        given = {given.pop("name", given["_target_"].rpartition(".")[2].lower()): given}
    sets = {name: node for name, node in given.items() if _builds(node)}
    if not sets:
        raise ExperimentError("No feature set is chosen. Add features=NAME; see `phasebench list`.")
    config["features"] = {"name": "+".join(sets), **sets}
    for name, value in given.items():
        # An experiment's settings for a set that `features=...` has replaced no longer apply.
        leftover = name in former_settings and all(name not in s for s in sets.values())
        if name not in sets and name not in known_sets and not leftover:
            assign(config, f"features.{name}", value)


def _builds(node: object) -> bool:
    return isinstance(node, dict) and "_target_" in node


def assign(config: Config, key: str, value: Any, prefix: str = "") -> None:
    """Set, add (+) or remove (~) a key. `features.dim` stands for the `dim` of each chosen set."""
    path = key.split(".")
    if path[0] == "features" and len(path) > 1 and path[1] not in config["features"]:
        sets = feature_nodes(config)
        owners = [name for name, node in sets.items() if path[1] in node or "+" in prefix]
        if not owners:
            settings = {setting for node in sets.values() for setting in node}
            raise unknown(f"setting of {config['features']['name']}", path[1], [*settings, *sets])
        for name in owners:
            assign(config, ".".join(["features", name, *path[1:]]), value, prefix)
        return

    node, free = config, "+" in prefix
    for depth, name in enumerate(path):
        if name not in node and not free:
            if depth == 0 and name in ("selector", "model", "test_dataset"):
                raise ExperimentError(f"{key} needs a choice first: add {name}=NAME.")
            raise unknown(f"{'.'.join(path[:depth])} key".strip(), name, {*node, *_groups(depth)})
        if depth == len(path) - 1:
            break
        if node.get(name) is None or node[name] == {}:  # A mapping that is the user's to fill.
            node[name], free = {}, True
        if not isinstance(node[name], dict):
            raise ExperimentError(f"Cannot set {key}: give {'.'.join(path[: depth + 1])} whole.")
        node = node[name]
    if node is config["features"] and _builds(node.get(path[-1])) and not _builds(value):
        raise ExperimentError(
            f"{key} is a whole feature set. Choose sets with features=[a,b], and change one with "
            f"{key}.KEY=VALUE."
        )
    if prefix == "~":
        if _is_required(path):
            raise ExperimentError(f"{key} cannot be removed. Give it a value, or leave it alone.")
        node.pop(path[-1], None)
    else:
        node[path[-1]] = copy.deepcopy(value)


def _require_sections(config: Config) -> None:
    for key in SECTIONS:
        if not isinstance(config[key], dict):
            raise ExperimentError(f"{key} takes the keys {', '.join(root_defaults()[key])}.")


def _is_required(path: list[str]) -> bool:
    """Whether the package itself reads the key, as opposed to a class that has a default for it."""
    match path:
        case [key]:
            return key in root_defaults()
        case ["dataset" | "test_dataset", key]:
            return key in ("name", *root_defaults()["dataset"])
        case ["features" | "selector" | "model", key]:
            return key == "name"
        case ["cv", key]:
            return key in ("tune", "inner_folds")
        case [section, _]:
            return section in SECTIONS
    return False


def lookup(config: Config, key: str) -> Any:
    """The value that `assign` would set, or None. For a group, the name of the choice."""
    node: Any = config
    for name in key.split("."):
        if node is config["features"] and name not in node:
            node = next((each for each in feature_nodes(config).values() if name in each), None)
        node = node.get(name) if isinstance(node, dict) else None
    return node.get("name", node) if isinstance(node, dict) else node


def _groups(depth: int) -> tuple[str, ...]:
    return (*GROUPS, "test_dataset") if depth == 0 else ()


def resolve(config: Config, earlier: dict[str, Any]) -> Config:
    """Fill in the interpolations. OmegaConf is slow, so it gets only the keys that take part.

    Those seldom differ within a sweep, whose `earlier` results are kept and used again.
    """
    config = {key: value for key, value in config.items() if key != "space"}
    part = {
        key: literal_but_for(config, value) if key in _NAMING else value
        for key, value in config.items()
        if "${" in repr(value)
    }
    while named := [key for key in config if key not in part and key in repr([*part.values()])]:
        part |= {key: config[key] for key in named}
    if (text := repr(part)) not in earlier:
        try:
            earlier[text] = OmegaConf.to_container(OmegaConf.create(part), resolve=True)
        except OmegaConfBaseException as error:
            raise ExperimentError(
                f"{error.full_key}: {str(error).splitlines()[0]}\nWrite \\${{ where it is text."
            ) from None
    return config | copy.deepcopy(earlier[text])


def finish(config: Config) -> Config:
    """Make the paths of a resolved config absolute, and check its top-level values."""
    _require_sections(config)
    # Workers may start in another folder.
    config["cache"] = _absolute(config["cache"] or root_defaults()["cache"])
    config["tune"]["storage"] = config["tune"]["storage"] or root_defaults()["tune"]["storage"]
    for node in (config[key] for key in DATASETS if key in config):
        if node.get("root") not in (None, ""):
            node["root"] = _absolute(node["root"])
        if node.get("participants") and Path(_absolute(node["participants"])).is_file():
            node["participants"] = _absolute(node["participants"])
        require_choice("dataset.skip_bad", node["skip_bad"], (True, False))
    for key in config.keys() & {"model", "selector"}:
        if not isinstance(config[key].get("grid") or {}, dict):
            raise ExperimentError(f"Write {key}.grid as a mapping: '{key}.grid={{KEY:[1,10]}}'.")
    for key in ("columns", "confounds", "adjust", "figures"):
        config[key] = as_names(config[key])
    if is_table(config["dataset"]):  # Its features are named after the file.
        config["features"] = {"name": Path(config["dataset"]["root"] or "table").stem}
        config.pop("preprocess", None)
    task_named(config["task"])
    for name in ("resume", "skip_unfit"):
        require_choice(f"sweep.{name}", config["sweep"].get(name, False), (True, False))
    require_integer("seed", config["seed"], 0)
    require_integer("permutations", config["permutations"], 0)
    require_integer("sweep.reports", config["sweep"]["reports"], 0)
    require_integer("tune.trials", config["tune"]["trials"], 1)
    for key, largest in _LARGEST.items():
        if isinstance(value := lookup(config, key), int | float) and value > largest:
            raise ExperimentError(f"{key} can be at most {largest}, got {value}.")
    return config


def as_names(value: object) -> list[str]:
    """A list of names, where a single name may come without brackets."""
    if value is None:
        return []
    return [str(name) for name in value] if isinstance(value, list) else [str(value)]


def _absolute(path: object) -> str:
    return str(Path(str(path)).expanduser().absolute())
