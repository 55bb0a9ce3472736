"""The error for a user's mistake, and the wording that its messages share."""

from collections.abc import Iterable


class DatasetError(ValueError):
    """A file or a setting that cannot work. The message names it, the cause and the remedy."""


def some(items: Iterable[object], limit: int = 8) -> str:
    """The first few items, and how many more there are."""
    names = [str(item) for item in items]
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return (", ".join(names[:limit]) or "none") + more
