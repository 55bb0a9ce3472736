"""What the name of a column or channel says about it."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from .._errors import DatasetError, some
from .._signals import channel_key
from .._text import fold, listed
from .._units import volts
from ._options import Options

_SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds", "ثانیه"], 1.0),
    **dict.fromkeys(["ms", "msec", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "μs", "usec", "microseconds"], 1e-6),
}
_KINDS = {
    "stim": r"(status|trig(ger)?s?|markers?|events?|stim(ulus)?|sti|annotations?)(\b|[\d_]).*",
    "ecg": r"e[ck]g.*",
    "eog": r"[hvlr]?eog.*",
    "misc": r"(resp(iration)?|s[ap]o2|pleth|ppg|gsr|eda|temp(erature)?|accel\w*|acc|gyro\w*|battery"
    r"|digital channel|analog channel|not used|other|timestamp|photic)(\b|[\d_]).*"
    r"|(subject|participant|patient)[ _]?(id)?|id|label|class|group|condition|trial|session|epoch"
    r"|age|sex|gender",
}


def seconds(unit: str) -> float | None:
    """How many seconds one of this unit is; None if it is no unit of time."""
    return _SECONDS.get(fold(unit))


def is_unit(text: str) -> bool:
    other = r"\(.*\)|\[.*\]|units?|a\.?u\.?|g|%|°c|hz|counts?|-"
    text = text.strip("'")
    return bool(volts(text) or seconds(text) or re.fullmatch(other, fold(text)))


def split_unit(title: str) -> tuple[str, str]:
    """The name and the unit in `Fp1 (µV)`, `Fp1 [mV]` or `time_ms`."""
    title = title.strip("'")
    found = re.fullmatch(r"(.+?)\s*[(\[]\s*(\S+?)\s*[)\]]|(.+?)[_/ ](\w+)", title)
    if found:
        name, unit = (found[1], found[2]) if found[1] else (found[3], found[4])
        # Bare, V may be a lead and S a muscle's initial.
        voltage = volts(unit) and (found[1] or len(unit) > 1)
        if voltage or (seconds(unit) and (is_time(name) or (found[1] and unit.islower()))):
            return name, unit
    return title, ""


def is_time(name: str) -> bool:
    words = r"t|times?|time[ _]?stamps?|(elapsed|rel\w*)[ _]time|latency|zeit|temps|tiempo|زمان"
    return bool(re.fullmatch(words, fold(name)) or (len(name) > 1 and seconds(name)))


def is_counter(name: str) -> bool:
    words = r"#|n|no\.?|nr\.?|index|idx|row|frame|counter|unnamed: 0"
    words += r"|samples?[ _]?(index|no\.?|number|#)?"
    return bool(re.fullmatch(words, fold(name)))


def kind_of(name: str) -> str | None:
    """The MNE type of a channel whose name shows that it is neither EEG nor EMG."""
    text = re.sub(r"^(eeg|pol)[ _]", "", fold(name))
    return next((kind for kind, words in _KINDS.items() if re.fullmatch(words, text)), None)


def choose(path: Path, names: Sequence[str], options: Options, renamed: bool = False) -> list[int]:
    """The channels that `dataset.channels` and `dataset.exclude` leave, in the order asked for."""
    spellings = [(fold(name), channel_key(name)) for name in names]

    def matching(wanted: str) -> list[int]:
        own, key, wild = fold(wanted), channel_key(wanted), fold(wanted).replace("[", "[[]")
        return [n for n, (text, _) in enumerate(spellings) if text == own] or [
            n
            for n, (text, other) in enumerate(spellings)
            if other == key or fnmatchcase(text, wild)
        ]

    chosen = list(range(len(names)))
    if options.channels is not None and not renamed:
        found = {wanted: matching(wanted) for wanted in listed(options.channels)}
        if absent := [wanted for wanted, positions in found.items() if not positions]:
            raise DatasetError(
                f"dataset.channels names {some(absent)}, which {path} lacks. "
                f"Choose from its channels: {some(names, 32)}."
            )
        chosen = list(dict.fromkeys(n for positions in found.values() for n in positions))
    excluded = {n for wanted in listed(options.exclude) for n in matching(wanted)}
    if not (chosen := [n for n in chosen if n not in excluded]):
        raise DatasetError(f"{path} has no channel left. Check dataset.exclude and dataset.layout.")
    return chosen
