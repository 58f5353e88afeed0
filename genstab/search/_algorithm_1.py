"""Algorithm 1 of Zhang, Tang, Zhou and Ma, as a ladder.

In each family it takes the runs of neighbouring projectors that cost at most l settings, and
chooses among them a cover with a common divisor and no redundant factor. The paper makes that
choice by trial; here it is the best one.
"""

from fractions import Fraction

from genstab.search._ladders import Ladder, Rung, cost, passing
from genstab.states._state import State
from genstab.witnesses._families import Families, Family
from genstab.witnesses._paper import over_families
from genstab.witnesses._proof import Proof
from genstab.witnesses._rules import common_divisor


class _Runs:
    def __init__(self, state: State, family: Family) -> None:
        self._state, self._family = state, family
        self._whole = cost(state, family)
        self._ends = list(range(1, len(family) + 1))
        self._prices: dict[tuple[int, int], int] = {}

    def _price(self, start: int, end: int) -> int:
        if (start, end) not in self._prices:
            self._prices[start, end] = cost(self._state, self._family[start:end])
        return self._prices[start, end]

    def widen(self, cap: int) -> int | None:
        """Lengthen the run from each start up to the cap. Returns the next cap that matters."""
        size, pending = len(self._family), [self._whole]
        if self._whole <= cap:
            self._ends = [size] * size
            return None
        for start in range(size):
            while (end := self._ends[start]) < size:
                if (price := self._price(start, end + 1)) > cap:
                    pending.append(price)
                    break
                self._ends[start] += 1
        return min(pending)

    def bound(self) -> Proof:
        size = len(self._family)
        last = self._ends.index(size)
        if last <= self._ends[0]:
            # Runs from the two ends meet, and their overlap is the common divisor.
            runs = list(dict.fromkeys([(0, self._ends[0]), (last, size)]))
        else:
            # Otherwise the divisor is 1, and a run of k projectors adds 1 − 2⁻ᵏ to the slope.
            best = {size: (Fraction(0), size)}
            for start in reversed(range(size)):
                best[start] = min(
                    (best[end][0] + 1 - Fraction(1, 1 << end - start), end)
                    for end in range(start + 1, self._ends[start] + 1)
                )
            runs = [(0, best[0][1])]
            while (start := runs[-1][1]) < size:
                runs.append((start, best[start][1]))
        return common_divisor(passing(self._state, self._family[a:b]) for a, b in runs)


def algorithm_1(state: State, split: Families) -> Ladder:
    rows = [_Runs(state, family) for family in split.spanning]
    cap = 0
    while True:
        higher = [step for row in rows if (step := row.widen(cap))]
        yield Rung("Algorithm 1", over_families([row.bound() for row in rows]))
        if not higher:
            return
        cap = max(min(higher), 2 * cap)
