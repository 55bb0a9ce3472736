"""Progress on standard error, for work that turns out to take a while."""

import sys
import threading
from collections.abc import Iterable, Iterator
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")

# tqdm's own lock is a semaphore of the system, which a stopped worker would leave behind.
tqdm.set_lock(threading.RLock())


def progress(items: Iterable[T], title: str, total: int) -> Iterator[T]:
    """A log file gets a line now and then; a terminal gets a live bar that clears itself."""
    live = sys.stderr.isatty()
    yield from tqdm(
        items,
        title,
        total=total,
        leave=not live,
        delay=0.5 if live else 5,
        mininterval=0.1 if live else 10,
    )
