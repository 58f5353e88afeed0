"""Progress bars for long jobs, on standard error if that is a terminal or a notebook."""

import contextlib
import sys
import threading
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

from tqdm import tqdm

_T = TypeVar("_T")

_DELAY = 1.5
"""Seconds before a bar is shown, so that quick jobs print nothing."""
_TICK = 0.5


_open_bars: list[object] = []


@contextlib.contextmanager
def _bar(label: str, **options: Any) -> Iterator[Any]:
    # A notebook cannot stack bars, so it gets the outermost. None asks tqdm for a terminal.
    if _open_bars or "ipykernel" not in sys.modules:
        options["disable"] = None
    _open_bars.append(label)
    try:
        with tqdm(desc=label, delay=_DELAY, leave=False, **options) as bar:
            yield bar
    finally:
        _open_bars.pop()


def progress(items: Iterable[_T], label: str, total: int | None = None) -> Iterator[_T]:
    """Yield the items, with a bar that moves on between them."""
    with _bar(label, iterable=items, total=total) as bar:
        yield from bar


@contextlib.contextmanager
def waiting(label: str) -> Iterator[None]:
    """Show the time that passes, for work that has long steps or no steps to count."""
    is_done = threading.Event()
    with _bar(label, bar_format="{desc}: {elapsed}", miniters=0) as bar:

        def tick() -> None:
            while not is_done.wait(_TICK):
                bar.update(0)

        clock = threading.Thread(target=tick, daemon=True)
        if not bar.disable:
            clock.start()
        try:
            yield
        finally:
            is_done.set()
            if clock.is_alive():
                clock.join()
