"""Which claims the evidence supports. docs/methods/statistics.md proves the levels."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence

import attrs

from genstab._progress import progress
from genstab.verdict.analysis._case import Case
from genstab.verdict.analysis._cuts import Pair, connects_all, positive
from genstab.verdict.analysis._depth import depth_from_paths
from genstab.verdict.analysis._negativity import link_negativities
from genstab.verdict.analysis._shares import (
    CONNECTED_SHARE,
    LINKS_SHARE,
    MAIN_SHARE,
    NEGATIVITY_SHARE,
    PATHS_SHARE,
    UNIONS_SHARE,
    WINDOWS_SHARE,
)
from genstab.verdict.analysis._weaker import Tested, connecting_level, deepest_block, holm_level
from genstab.verdict.estimation._readout import Readout


@attrs.frozen
class Claims:
    """What is proved.

    Attributes:
        weakest: The design's criterion that is least clearly passed.
        bound: A lower confidence bound on minus its cost.
        margins: A pair is proved to be parted by no cut if its margin is positive.
        negativities: Lower confidence bounds across every cut that parts a pair.
        path_depth: The depth that paths show, if that is more than the block's size.
    """

    weakest: Tested
    bound: float
    gme: bool
    inseparable: bool
    block: tuple[int, ...]
    margins: Mapping[Pair, float]
    negativities: Mapping[Pair, float] = attrs.field(factory=dict)
    path_depth: int = 0

    @property
    def depth(self) -> int:
        """The entanglement depth that the block or the paths show."""
        return max(len(self.block), self.path_depth)

    def within(self, other: Claims) -> Claims:
        """Only what both prove, which is right if either is."""
        block = min(self.block, other.block, key=len)
        if not set(block) <= set(self.block) & set(other.block):
            block = ()
        depth = min(self.depth, other.depth) if self.path_depth or other.path_depth else 0
        worse = min(self, other, key=lambda claims: claims.weakest.criterion.floor + claims.bound)
        return Claims(
            worse.weakest,
            worse.bound,
            self.gme and other.gme,
            self.inseparable and other.inseparable,
            block,
            _least(self.margins, other.margins),
            _least(self.negativities, other.negativities),
            depth if depth > len(block) else 0,
        )


def _least(first: Mapping[Pair, float], second: Mapping[Pair, float]) -> dict[Pair, float]:
    return {pair: min(value, second[pair]) for pair, value in first.items() if pair in second}


def judge(case: Case, readout: Readout, level: float, local: bool = True) -> Claims:
    """Some claim is false with probability at most `CLAIMS_SHARE · level`.

    Without `local`, just the design's own criteria are tested.
    """
    listed = progress(case.criteria, "Testing", len(case.criteria))
    tests = [case.test(criterion, readout) for criterion in listed]
    if not case.is_for_gme:
        return _from_many_criteria(case, tests, level)
    claims = _from_one_criterion(case, tests[0], MAIN_SHARE * level)
    return _with_windows(case, readout, claims, level) if local else claims


def _from_many_criteria(case: Case, tests: Sequence[Tested], level: float) -> Claims:
    joint, alone = MAIN_SHARE * level, WINDOWS_SHARE * level
    complete = connects_all(case.links.pairs, case.size)
    if not complete:
        # The criteria leave a cut anyway, so the main share goes to naming the parts.
        joint, alone = alone, joint
    # A false claim needs the one criterion that rules out the true cut to pass. So if all must
    # pass, each may be tested at the full level.
    passed = complete and all(test.p_value < joint for test in tests)
    each = joint if passed else holm_level(tests, alone)
    at_joint = [test.margin(joint) for test in tests]
    margins = case.links.margins(at_joint if passed else [test.margin(each) for test in tests])
    # The criterion that truly costs most is under its own bound, and so under the highest.
    weakest = tests[at_joint.index(min(at_joint))]
    cores = (t.criterion.core for t in tests if t.criterion.side is None and t.p_value < each)
    return Claims(
        weakest,
        weakest.bound(joint),
        gme=False,
        inseparable=connects_all(positive(margins), case.size),
        block=max((core for core in cores if len(core) < case.size), key=len, default=()),
        margins=margins,
        negativities=link_negativities(case.links, tests, NEGATIVITY_SHARE * level),
    )


def _from_one_criterion(case: Case, test: Tested, level: float) -> Claims:
    passed = connects_all(case.links.pairs, case.size) and test.p_value < level
    pairs = case.links.pairs if test.criterion.floor > 0 else []
    return Claims(
        test,
        test.bound(level),
        gme=passed,
        inseparable=passed,
        block=tuple(range(case.size)) if passed else (),
        margins=dict.fromkeys(pairs, test.margin(level)),
        # This is the main bound over again, so it spends nothing more.
        negativities=link_negativities(case.links, [test], level) if passed else {},
    )


def _with_windows(case: Case, readout: Readout, claims: Claims, level: float) -> Claims:
    windows = [case.test(w, readout) for w in progress(case.windows, "Testing", len(case.windows))]
    links, alone = case.window_links, holm_level(windows, LINKS_SHARE * level)
    joint = connecting_level(links, len(windows), CONNECTED_SHARE * level)
    whole = claims.weakest.margin(MAIN_SHARE * level)
    # Full inseparability implies every link, so their margins may then be those that showed it.
    found = links.margins([window.margin(max(joint, alone)) for window in windows])
    inseparable = claims.gme or connects_all(positive(found), case.size)
    if not inseparable and alone < joint:
        found = links.margins([window.margin(alone) for window in windows])
    if claims.gme:
        found = {pair: margin if margin > 0 else whole for pair, margin in found.items()}
    negativities = dict(claims.negativities)
    for pair, value in link_negativities(links, windows, NEGATIVITY_SHARE * level).items():
        negativities[pair] = max(value, negativities.get(pair, 0.0))
    claims = attrs.evolve(
        claims,
        inseparable=inseparable,
        margins={**claims.margins, **found},
        negativities=negativities,
    )
    if claims.gme:
        return claims
    # A block of all qubits would be GME, which is left to the design's own criterion.
    blocks = [w for w in windows if w.p_value < alone and len(w.criterion.core) < case.size]
    union = functools.partial(case.test_union, readout=readout)
    guess = whole if claims.weakest.criterion.bounds_fidelity else -1.0
    block = deepest_block(windows, blocks, union, UNIONS_SHARE * level, guess)
    depth = depth_from_paths(case, readout, PATHS_SHARE * level, len(block)) if blocks else 0
    return attrs.evolve(claims, block=block, path_depth=depth)
