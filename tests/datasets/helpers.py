from importlib import resources

import numpy as np
from hydra import compose, initialize_config_module
from hydra.utils import instantiate
from omegaconf import OmegaConf

from phasebench.datasets import Dataset, Folder, Preprocessing

DATASET_KEYS = ["name", "classes", "select", "label", "relabel", "participants", "participants_id"]
CONFIGS = sorted(
    file.name.removesuffix(".yaml")
    for file in (resources.files("phasebench.conf") / "dataset").iterdir()
    if file.name.endswith(".yaml")
)


def config(name, group="dataset"):
    with initialize_config_module("phasebench.conf", version_base=None):
        return OmegaConf.to_container(compose(f"{group}/{name}"))[group]


def build(name, **overrides):
    """The dataset of a packaged config."""
    settings = config(name) | overrides
    own = {key: settings.pop(key) for key in DATASET_KEYS if key in settings}
    return Dataset(instantiate(settings, _convert_="all"), **own)


def whole(instance):
    """An MNE object as features get it, without preprocessing."""
    return Preprocessing(window=None).apply(instance)


def read(path, **settings):
    ((_, instance),) = Folder(**settings).read_file(path)
    return instance


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(0, 20, shape).round(3)
