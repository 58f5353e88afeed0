"""When a search must stop."""

import time


class Budget:
    """An allowance in seconds, of the clock or of estimated work.

    Work is estimated from array sizes alone, so a search that it stops gives the same answer on
    every machine, and a saved plan gets the same α when it is read again.
    """

    def __init__(self, seconds: float, *, by_clock: bool = False) -> None:
        self.seconds = seconds
        self._started = time.monotonic() if by_clock else None
        self._work = 0.0

    def charge(self, *, calls: float = 0, flops: float = 0) -> None:
        """Count small library calls, and complex multiply-adds inside large ones."""
        self._work += 1e-5 * calls + 4e-10 * flops

    @property
    def used(self) -> float:
        return self._work if self._started is None else time.monotonic() - self._started

    @property
    def spent(self) -> bool:
        return self.used >= self.seconds
