"""What many local criteria prove between them: links, full inseparability, and one deep block.

Each test here is one of a family fixed by the state, the settings and the shot numbers. Outcomes
decide only which members are worth computing, so the levels below hold for the one reported.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

import attrs
import networkx as nx

from genstab._advice import Refusal, Remedy
from genstab.verdict.analysis._cuts import Links
from genstab.verdict.criteria._criterion import Criterion
from genstab.verdict.estimation._betting import Evidence

_GUESSES = 3  # at the size of the deepest block, before the search halves its range instead


@attrs.frozen(eq=False)
class Tested:
    """A criterion, and the evidence on minus its cost."""

    criterion: Criterion
    evidence: Evidence

    @property
    def lead(self) -> float:
        """The floor minus the estimated cost."""
        return self.criterion.floor + self.evidence.estimate

    @property
    def p_value(self) -> float:
        # No fidelity exceeds 1, whatever the data seem to say.
        if self.criterion.bounds_fidelity and self.criterion.floor <= 0:
            return 1.0
        chance = self.evidence.p_value(-self.criterion.floor)
        return min(1.0, chance + self.criterion.failure_probability)

    def bound(self, level: float) -> float:
        """A lower confidence bound on minus the cost, which counts a failed certificate too."""
        return self.evidence.lower_bound(left_for_shots(self.criterion, level))

    def margin(self, level: float) -> float:
        """The floor minus an upper confidence bound on the cost. It passes if this is positive."""
        margin = self.criterion.floor + self.bound(level)
        return margin if self.p_value < level else min(margin, 0.0)


def left_for_shots(criterion: Criterion, level: float) -> float:
    """What remains of an error probability once the certificate's own is taken out."""
    if level <= criterion.failure_probability:
        raise Refusal(
            "the witness's certificate is checked at random, and can fail with a probability of "
            f"{criterion.failure_probability:.0e}, which leaves no room at this confidence",
            Remedy("ask for a lower confidence", "confidence"),
        )
    return level - criterion.failure_probability


def holm_level(tests: Sequence[Tested], level: float) -> float:
    """A level such that all the tests that pass at it are right together (Holm, 1979)."""
    left = len(tests)
    for p_value in sorted(test.p_value for test in tests):
        if p_value >= level / left:
            break
        left -= 1
    return level / max(left, 1)


def connecting_level(links: Links, count: int, level: float) -> float:
    """A level at which these `count` criteria falsely connect all qubits with at most `level`."""
    # With c independent cycles, no c + 1 links can all fail and leave the rest connected. So a
    # false claim needs one of c + 1 links across the true cut to pass: on a chain, the one link.
    covered = nx.Graph(list(links.holders))
    cycles: int = len(links.holders) - len(covered) + nx.number_connected_components(covered)
    chances = (cycles + 1) * max(map(len, links.holders.values()), default=0)
    return level / max(min(count, chances), 1)


def deepest_block(
    windows: Sequence[Tested],
    passed: Sequence[Tested],
    union: Callable[[Sequence[Criterion]], Tested | None],
    level: float,
    whole: float = -1.0,
) -> tuple[int, ...]:
    """The largest block found to be entangled as one: a core that has passed, or a union of cores.

    A union is of the r windows nearest to a seed window, for any seed and r. Some union is
    reported falsely with probability at most `level`.

    Args:
        windows: The measured windows.
        passed: Those that are already shown to rule out every cut of their core.
        union: The test of the union of these windows' cores, if it is measured.
        level: Shared evenly among the seeds, and in proportion to 1/r among the sizes.
        whole: A guess of the margin of the union of all windows, to start the search.
    """
    share = level / max(1, len(windows) * sum(1 / r for r in range(2, len(windows) + 1)))
    at_qubit = defaultdict(list)
    for window in windows:
        for qubit in window.criterion.core:
            at_qubit[qubit].append(window)

    def promise(block: list[Tested]) -> float:
        least = min(window.criterion.floor for window in block)
        return sum(window.evidence.estimate + least for window in block)

    best = max(passed, key=lambda w: (len(w.criterion.core), w.lead), default=None)
    if best is None:
        return ()
    core = best.criterion.core
    # A margin falls about evenly with the size, so few unions are needed to find where it ends.
    reached, above, beyond, below = 1, best.lead, len(windows) + 1, min(whole, -1e-9)
    tries = 0
    while (step := (beyond - reached) * above / (above - below)) >= (1 if tries else 0):
        step = step if tries < _GUESSES else (beyond - reached) / 2
        if (size := reached + max(1, int(step))) >= beyond:
            break
        starts = itertools.islice(passed, 0, None, max(1, size // 4))
        blocks = [b for seed in starts if len(b := _nearest(seed, at_qubit, size)) == size]
        test = union([w.criterion for w in max(blocks, key=promise)]) if blocks else None
        margin, tries = test.margin(share / size) if test else -above, tries + 1
        if test and margin > 0:
            reached, above, core = size, margin, max(core, test.criterion.core, key=len)
        else:
            beyond, below = size, min(margin, -1e-9)
    return core


def _nearest(seed: Tested, at_qubit: Mapping[int, list[Tested]], size: int) -> list[Tested]:
    """The first windows of a breadth-first walk along overlapping cores."""
    found, known = [seed], {seed}
    for window in found:
        if len(found) >= size:
            break
        core = window.criterion.core
        overlaps = dict.fromkeys(w for q in core for w in at_qubit[q] if w not in known)
        found += overlaps
        known.update(overlaps)
    return found[:size]
