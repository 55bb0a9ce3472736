"""Progress on standard error, for work that turns out to take a while."""

import sys
import threading
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")
_LONG = 90
"""Seconds from which work is announced."""

# tqdm's own lock is a semaphore of the system, which a stopped worker would leave behind.
tqdm.set_lock(threading.RLock())


def progress(items: Iterable[T], title: str, total: int) -> Iterator[T]:
    """A log file gets a line now and then; a terminal gets a live bar that clears itself."""
    live = sys.stderr.isatty()
    yield from tqdm(
        _timed(items, title, total),
        title,
        total=total,
        leave=not live,
        delay=0.5 if live else 5,
        mininterval=0.1 if live else 10,
    )


def _announce(title: str, seconds: float) -> bool:
    """Say how long something will take, if it is long."""
    if seconds >= _LONG:
        span = f"{seconds / 3600:.0f} hours" if seconds > 7200 else f"{seconds / 60:.0f} minutes"
        tqdm.write(f"{title} will take about {span}. Ctrl-C keeps what is done.", sys.stderr)
    return seconds >= _LONG


def _timed(items: Iterable[T], title: str, total: int) -> Iterator[T]:
    """The first item may include starting workers and compiling, so the pace is taken after it."""
    first, said = 0.0, False
    for done, item in enumerate(items, 1):
        now = time.monotonic()
        if done == 1:
            first = now
        elif not said and now - first > 3 and (done > 4 or now - first > _LONG):
            said = _announce(title, (now - first) / (done - 1) * (total - done))
        yield item
