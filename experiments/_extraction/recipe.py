"""One feature set under one preprocessing, and what it makes of one recording."""

import inspect
from dataclasses import asdict, dataclass
from functools import cache, cached_property
from pathlib import Path
from types import CodeType

import numpy as np

from ...datasets import Prepared, Preprocessing
from ...features import FeatureError, Features, FeatureSet, Windows
from .._hashing import key_of
from .cache import Entry


def as_windows(prepared: Prepared) -> Windows:
    # Several sets share these arrays, so none may change them.
    data, recording = prepared.data.view(), prepared.recording.view()
    data.flags.writeable = recording.flags.writeable = False
    return Windows(data, prepared.sfreq, tuple(prepared.channels), recording, prepared.starts)


@dataclass(frozen=True, eq=False)
class Recipe:
    name: str
    preprocessing: Preprocessing
    feature_set: FeatureSet

    @cached_property
    def preprocessing_key(self) -> str:
        return key_of(asdict(self.preprocessing), Preprocessing.version)

    @cached_property
    def key(self) -> str:
        """Covers everything but the recording that the values depend on."""
        kind: type = type(self.feature_set)
        code = _source_of(kind), kind.__name__, self.feature_set.version
        return key_of(self.preprocessing_key, code, vars(self.feature_set))

    def apply(self, prepared: Prepared) -> Entry:
        count, removed = len(prepared.data), {k: float(v) for k, v in prepared.removed.items()}
        if not count:
            return Entry(np.empty((0, 0)), [], [], {}, {}, list(prepared.warnings), removed)
        found = self.feature_set.compute(as_windows(prepared))
        if not (isinstance(found, Features) and found.columns) or any(
            np.shape(column) != (count,) for column in found.columns.values()
        ):
            raise FeatureError(
                f"{type(self.feature_set).__name__}.compute must return Features(columns), "
                f"each column with one value for each of the {count} windows."
            )
        values = np.column_stack(list(found.columns.values())).astype(np.float64)
        undefined = {reason: int(n) for reason, n in found.undefined.items() if n}
        values[np.isinf(values)] = np.nan
        if (unexplained := int(np.isnan(values).sum()) - sum(undefined.values())) > 0:
            undefined["no reason given"] = unexplained
        chosen = {**prepared.chosen, **found.chosen}
        return Entry(
            values=values,
            columns=list(found.columns),
            starts=(prepared.starts / prepared.sfreq).tolist(),
            undefined=undefined,
            chosen={name: float(value) for name, value in chosen.items()},
            warnings=[*prepared.warnings, *found.warnings],
            removed=removed,
        )


@cache
def _source_of(kind: type) -> str:
    """Users edit their own feature sets without raising `version`, so their code is hashed."""
    if kind.__module__.startswith("phasebench."):
        return ""
    try:
        return key_of(Path(inspect.getfile(kind)).read_bytes().hex())
    except (OSError, TypeError):  # Defined in a notebook: there is no file.
        methods = (getattr(member, "__code__", None) for member in vars(kind).values())
        return key_of([_instructions(code) for code in methods if code])


def _instructions(code: CodeType) -> object:
    """The same in every process, which the text of a nested function is not."""
    constants = [_instructions(c) if isinstance(c, CodeType) else repr(c) for c in code.co_consts]
    return code.co_code.hex(), constants, code.co_names
