"""Configs that an earlier release stored."""

import copy

import yaml

from .editing import Config, feature_nodes, root_defaults
from .sources.library import SHIPPED

_RBF = {"optimizer": "rprop", "starts": 1, "jitter": 0.0, "linear": False}
CHANGED = ("model._target_", "preprocess.marked", *(f"rbf_complexity.{key}" for key in _RBF))
"""The keys whose default is no longer what the first release did."""


def upgraded(stored: Config) -> Config:
    """Add the keys that came later, with the values that do what the run did without them."""
    config = copy.deepcopy(root_defaults() | stored)
    config["cv"] = {"across": None} | config["cv"]
    if "preprocess" in config:
        config["preprocess"] = upgraded_preprocessing(config["preprocess"])
    for node in feature_nodes(config).values():
        if node.get("_target_") == "phasebench.models.RBFComplexity":
            node |= _RBF | node
    return config


def upgraded_preprocessing(stored: Config) -> Config:
    return {"marked": "keep"} | stored


def later_defaults(config: Config) -> Config:
    """Today's shipped values in the groups that have gained keys since the first release."""

    def shipped(path: str, *keys: str) -> Config:
        file = SHIPPED / f"{path}.yaml"
        node = yaml.safe_load(file.read_text(encoding="utf-8")) if file.is_file() else {}
        node = node.get(file.stem, {}) if path.startswith("features") else node
        return {key: value for key, value in node.items() if key in keys or not keys}

    return {
        "dataset": shipped("dataset/folder"),
        "test_dataset": shipped("dataset/folder"),
        "preprocess": shipped("preprocess/default"),
        "features": {name: shipped(f"features/{name}") for name in feature_nodes(config)},
        "model": shipped(f"model/{config.get('model', {}).get('name')}", "_target_"),
    }
