"""What a column's name stands for."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

PAIR = "~"
"""Stands between the two channels of a pair."""

Titles = Mapping[str, tuple[str, str]]
"""For each measure, its title and its unit."""


@dataclass(frozen=True)
class Column:
    """One column of a feature set, as figures and reports show it."""

    measure: str
    """The name up to its first dot. Columns that differ only in their channels share it."""
    channels: tuple[str, ...]
    """One channel, the two of a pair, or none."""
    title: str
    """The measure's name for people, such as "Alpha power"."""
    unit: str
    """Empty for a pure number. µV stands for the stored unit where a recording's is unknown."""

    @classmethod
    def named(cls, name: str) -> Self:
        """All that `measure`, `measure.channel` or `measure.A~B` tells by itself.

        >>> Column.named("coherence.C3~C4")
        Column(measure='coherence', channels=('C3', 'C4'), title='coherence', unit='')
        """
        measure, _, place = name.partition(".")
        pair = tuple(place.split(PAIR))
        channels = pair if len(pair) == 2 and all(pair) else (place,) if place else ()
        return cls(measure, channels, measure, "")


def titled(name: str, titles: Titles) -> Column:
    """A column of a set that has no pairs, so that a channel may have any name."""
    measure, _, channel = name.partition(".")
    return Column(measure, (channel,) if channel else (), *titles.get(measure, (measure, "")))
