"""Configs that an earlier release stored."""

import copy

from .editing import Config, feature_nodes, root_defaults
from .sources.library import SHIPPED, shipped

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

    def if_shipped(path: str) -> Config:
        return shipped(path) if (SHIPPED / f"{path}.yaml").is_file() else {}

    model = if_shipped(f"model/{config.get('model', {}).get('name')}")
    return {
        "dataset": shipped("dataset/folder"),
        "test_dataset": shipped("dataset/folder"),
        "preprocess": shipped("preprocess/default"),
        "features": {n: if_shipped(f"features/{n}").get(n, {}) for n in feature_nodes(config)},
        "model": {key: value for key, value in model.items() if key == "_target_"},
    }
