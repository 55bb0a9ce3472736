"""The `audit.*` keys."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

from ...features import FeatureError
from ...features._sets.bands import Bands
from .._config.sources.overrides import parse
from .._errors import ExperimentError, require_integer, unknown

QUESTIONS = {
    "labels": "Does it beat shuffled labels?",
    "surrogates": "Does it beat the same features of surrogate signals?",
    "spectrum": "Does it add to band power?",
    "confounds": "Does it add to the confounds, and survive adjusting for them?",
    "artifacts": "Does it stay above chance after cleaning?",
}
LEAST_PERMUTATIONS = 19
"""With fewer, no p-value reaches 0.05."""
_ANY_RATE = 1e6
"""In hertz: no band lies above its Nyquist frequency, so only their form is checked."""
_FIXED = ("cv", "cv.folds", "cv.repeats", "cv.by", "cv.across")


@dataclass(frozen=True)
class Options:
    controls: Sequence[str] = tuple(QUESTIONS)
    permutations: int | None = None
    """None takes the run's own, or 199."""
    surrogates: int = 5
    """How many times the cohort is replaced by surrogates."""
    windows: int | None = None
    """Of each recording, for the rank test. None takes about 200 in all."""
    bands: Any = "auto"
    reject: float | str | None = None
    """The microvolts above which cleaning drops a window. None takes the run's, or `auto`."""

    def __post_init__(self) -> None:
        for name in self.controls:
            if name not in QUESTIONS:
                raise unknown("control in audit.controls", name, QUESTIONS)
        require_integer("audit.surrogates", self.surrogates, 2)
        if self.permutations is not None:
            require_integer("audit.permutations", self.permutations, LEAST_PERMUTATIONS)
        if self.windows is not None:
            require_integer("audit.windows", self.windows, 0)
        limit: Any = self.reject
        if limit not in (None, "auto") and not (type(limit) in (int, float) and limit > 0):
            raise ExperimentError(
                f"audit.reject must be auto or microvolts above 0, got {limit!r}."
            )
        try:
            Bands.of(self.bands, _ANY_RATE)
        except FeatureError as error:
            raise ExperimentError(f"audit.{error}") from None

    @classmethod
    def taken_from(cls, words: Sequence[str]) -> tuple[Self, list[str]]:
        """The options, and the other words, which are for the run's config."""
        values: dict[str, Any] = {}
        others, keys = [], [f"audit.{field.name}" for field in fields(cls)]
        for word in words:
            if not isinstance(word, str):
                raise ExperimentError(
                    f"An override is text such as 'seed=1', got {type(word).__name__}. "
                    "Give objects by keyword: dataset=..., features=..., model=..."
                )
            override = parse(word, sweeps=False)
            if override.key in _FIXED:
                raise ExperimentError(
                    f"An audit keeps the run's folds. For another {override.key}, make a new run "
                    "and audit that."
                )
            if override.key.partition(".")[0] != "audit":
                others.append(word)
            elif override.key not in keys:
                raise unknown("key", override.key, keys)
            elif override.varies:
                raise ExperimentError(f"{override.key} takes one value. Write a list as [a,b].")
            else:
                values[override.key.removeprefix("audit.")] = override.values[0]
        if "controls" in values:
            names = values["controls"]
            values["controls"] = tuple(map(str, names if isinstance(names, list) else [names]))
        return cls(**values), others
