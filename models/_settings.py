"""How an RBF network is shaped and trained: the settings that predictor and feature set share."""

import math
from dataclasses import dataclass

from ..features import FeatureError
from ..features._checks import (
    check_int,
    check_real,
)


@dataclass(kw_only=True, repr=False, eq=False)
class TrainingSettings:
    inputs: int = 7
    """Past samples that go in."""
    hidden: int = 5
    """Radial-basis units."""
    validation: float = 0.2
    """The last part of each series, which is not trained on and decides when to stop."""
    goal: float = 1e-4
    """A training error this small, in SDs, counts as zero and ends the training."""
    tolerance: float = 0.01
    """Training also ends once the validation error falls by less than this fraction..."""
    patience: int = 20
    """...in this many epochs."""
    max_epochs: int = 300
    max_examples: int = 2048
    """Of a longer training or validation part, a seeded sample of this size is used."""
    seed: int = 0
    device: str = "cpu"

    @property
    def _parameters(self) -> int:
        return self.hidden * (self.inputs + 2) + 1

    def _split(self, samples: int) -> int:
        """The first sample of the validation part."""
        return math.floor(samples * (1 - self.validation) + 1e-9)

    def _least_samples(self) -> int:
        """The length that gives one training example for each parameter."""
        return math.ceil((self._parameters + self.inputs) / (1 - self.validation) - 1e-9)

    def _check_settings(self) -> None:
        for name in ("inputs", "hidden", "patience", "max_epochs"):
            check_int(name, getattr(self, name), 1)
        check_int("seed", self.seed, 0)
        check_int("max_examples", self.max_examples, self._parameters)
        for name, least in [("validation", 0.01), ("goal", 0), ("tolerance", 0)]:
            value = getattr(self, name)
            if not least <= check_real(name, value) < 1:
                raise FeatureError(f"{name} must be at least {least} and below 1, got {value!r}")
