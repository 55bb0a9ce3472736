"""Hydra's override grammar, extended to values that a shell passes without inner quotes."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import IntervalSweep, QuotedString, RangeSweep
from hydra.errors import HydraException

from .._errors import ExperimentError

# Paths and names: text, however much they look like a number, a list or a mapping.
_TEXT_KEY = re.compile(
    r"(test_)?dataset\.(root|pattern|participants|name)"
    r"|output|cache|compute\.address|tracking\.experiment|tune\.storage"
)
_WORD = re.compile(r"""[^\[\]{}(),:'"\s]([^\[\]{}(),:'"]*[^\[\]{}(),:'"\s])?""")
_STAND_IN = re.compile(r"_word(\d+)_")
_SWEEP_FUNCTION = re.compile(r"(range|interval|choice|tag|sort|shuffle)\(")


@dataclass(frozen=True)
class Override:
    """One `key=value` word."""

    prefix: str
    """Empty to set a key, + or ++ to add one, ~ to remove one."""
    key: str
    values: tuple[Any, ...]
    """One value, or the several of a sweep. Empty for an interval."""
    span: IntervalSweep | RangeSweep | None = None
    """Where the values were given as `interval(...)` or `range(...)`."""

    @property
    def varies(self) -> bool:
        return len(self.values) != 1 or self.span is not None


def parse(word: str, sweeps: bool) -> Override:
    """Read one override. With `sweeps`, commas also separate several paths."""
    match = re.fullmatch(r"(\+{0,2}|~)([^=\s+~][^=]*)(?:=(.*))?", word, re.DOTALL)
    if match is None or (match[3] is None and match[1] != "~"):
        raise ExperimentError(f"Cannot read {word!r}: an override looks like key=value.")
    prefix, key, text = match[1], match[2].strip(), match[3]
    if text is None or text == "null":
        return Override(prefix, key, (None,))
    if _TEXT_KEY.fullmatch(key):
        return Override(prefix, key, _texts(text, sweeps))
    return _by_grammar(prefix, key, text)


def _texts(text: str, sweeps: bool) -> tuple[str, ...]:
    if quoted := re.fullmatch(r"""(['"])((?:(?!\1).)*)\1""", text):
        return (quoted[2],)
    if sweeps and not Path(text).expanduser().exists():
        return tuple(part.strip("'\"") for part in text.split(","))
    return (text,)


def _by_grammar(prefix: str, key: str, text: str) -> Override:
    # The grammar refuses letters outside ASCII and reads 007 as 7, so such words sit out the parse.
    words: list[str] = []

    def hide(match: re.Match[str]) -> str:
        if match[0].isascii() and not re.fullmatch(r"0\d+|\d+(_\d+)+|.*[#=;&~].*", match[0]):
            return match[0]
        words.append(match[0])
        return f"_word{len(words) - 1}_"

    def restore(value: Any) -> Any:
        if isinstance(value, QuotedString):
            value = value.text
        if isinstance(value, str):
            return _STAND_IN.sub(lambda match: words[int(match[1])], value)
        if isinstance(value, list):
            return [restore(item) for item in value]
        if isinstance(value, dict):
            return {str(restore(name)): restore(item) for name, item in value.items()}
        return value

    try:
        parsed = OverridesParser.create().parse_override(f"key={_WORD.sub(hide, text)}")
    except HydraException as error:
        if text.startswith(("[", "{")) or _SWEEP_FUNCTION.match(text):
            raise ExperimentError(
                f"Cannot read the value of {key}={text}: {str(error).splitlines()[0]}\n"
                "Write a list as [a,b], a mapping as {a:1,b:2} and a range as range(1,5)."
            ) from None
        return Override(prefix, key, (text,))
    value: Any = parsed.value()
    if isinstance(value, IntervalSweep):
        return Override(prefix, key, (), value)
    if isinstance(value, RangeSweep):
        return Override(prefix, key, tuple(value.range()), value)
    if parsed.is_choice_sweep():
        return Override(prefix, key, tuple(restore(value.list)))
    if parsed.is_sweep_override():
        raise ExperimentError(f"{key}={text}: name the values, as in {key}=a,b.")
    return Override(prefix, key, (restore(value),))
