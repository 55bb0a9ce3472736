"""The error for a user's mistake, and the wording that its messages share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class DatasetError(ValueError):
    """A file or a setting that cannot work. The message names it, the cause and the remedy."""


def some(items: Iterable[object], limit: int = 8) -> str:
    """The first few items, and how many more there are."""
    names = [str(item) for item in items]
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return (", ".join(names[:limit]) or "none") + more


@contextmanager
def reading(source: object) -> Iterator[None]:
    """Name the file in whatever goes wrong: libraries fail on a damaged one in countless ways."""
    try:
        yield
    except DatasetError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:300].rstrip(".")
        raise DatasetError(
            f"{source} cannot be read ({type(error).__name__}: {cause}). It may be damaged, cut "
            "short or in another format: export it again, or leave it out."
        ) from error
