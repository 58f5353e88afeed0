"""Progress bars for long jobs."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from tqdm import tqdm

_T = TypeVar("_T")


def progress(items: Iterable[_T], label: str, total: int | None = None) -> Iterator[_T]:
    """Yield the items, with a bar on standard error if that is a terminal and the job is slow."""
    yield from tqdm(items, desc=label, total=total, delay=1.5, leave=False, disable=None)
