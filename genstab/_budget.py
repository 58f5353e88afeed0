"""When a search must stop."""

from __future__ import annotations

import math
import numbers
import time

from genstab._errors import GenstabError


class Budget:
    """An allowance in seconds, of the clock or of estimated work.

    Work is estimated from array sizes alone, so a search that it stops gives the same answer on
    every machine, and a saved plan gets the same α when it is read again.
    """

    def __init__(self, seconds: float, *, by_clock: bool = False) -> None:
        self.seconds = seconds
        self._started = time.monotonic() if by_clock else None
        self._work = 0.0

    @classmethod
    def of(cls, time_limit: float | None, work: float = math.inf) -> Budget:
        """A user's time limit, by the clock; or without one, this many seconds of work."""
        if time_limit is None:
            return cls(work)
        is_number = isinstance(time_limit, numbers.Real) and not isinstance(time_limit, bool)
        if not (is_number and time_limit >= 0):
            raise GenstabError(f"the time limit is {time_limit!r}; give it in seconds, from 0 up")
        return cls(float(time_limit), by_clock=True)

    def charge(self, *, calls: float = 0, flops: float = 0) -> None:
        """Count small library calls, and complex multiply-adds inside large ones."""
        self._work += 1e-5 * calls + 4e-10 * flops

    @property
    def by_clock(self) -> bool:
        return self._started is not None

    @property
    def used(self) -> float:
        return self._work if self._started is None else time.monotonic() - self._started

    @property
    def spent(self) -> bool:
        return self.used >= self.seconds
