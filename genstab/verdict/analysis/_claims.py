"""Which claims the evidence supports, and how the error probability is shared among them."""

from __future__ import annotations

import functools
from collections.abc import Mapping

import attrs

from genstab._progress import progress
from genstab.verdict.analysis._case import Case
from genstab.verdict.analysis._cuts import Pair, connects_all, positive
from genstab.verdict.analysis._weaker import Tested, connecting_level, deepest_block, holm_level
from genstab.verdict.estimation._readout import Readout

# These add up to 1, so that everything in a report holds together.
MAIN_SHARE = 0.8  # the design's own criteria
_CONNECTED_SHARE = 0.04  # full inseparability from windows
_LINKS_SHARE = 0.03  # single links and windows
_DEPTH_SHARE = 0.03  # unions of windows
IMBALANCE_SHARE = 0.02  # the bound on unequal readout errors that raw claims use
CORRECTED_SHARE = 0.08  # all of the corrected report

CLAIMS_SHARE = MAIN_SHARE + _CONNECTED_SHARE + _LINKS_SHARE + _DEPTH_SHARE


@attrs.frozen
class Claims:
    """What is proved.

    Attributes:
        weakest: The design's criterion that is least clearly passed.
        bound: A lower confidence bound on minus its cost.
        margins: A pair is proved to be parted by no cut if its margin is positive.
    """

    weakest: Tested
    bound: float
    gme: bool
    inseparable: bool
    block: tuple[int, ...]
    margins: Mapping[Pair, float]

    def within(self, other: Claims) -> Claims:
        """Only what both prove, which is right if either is."""
        block = min(self.block, other.block, key=len)
        worse = min(self, other, key=lambda claims: claims.weakest.criterion.floor + claims.bound)
        return Claims(
            worse.weakest,
            worse.bound,
            self.gme and other.gme,
            self.inseparable and other.inseparable,
            block if set(block) <= set(self.block) & set(other.block) else (),
            {pair: min(margin, other.margins[pair]) for pair, margin in self.margins.items()},
        )


def judge(case: Case, readout: Readout, level: float, local: bool = True) -> Claims:
    """Some claim is false with probability at most `CLAIMS_SHARE · level`.

    Without `local`, just the design's own criteria are tested.
    """
    listed = progress(case.criteria, "Testing", len(case.criteria))
    tests = [case.test(criterion, readout) for criterion in listed]
    weakest = max(tests, key=lambda test: (test.p_value, -test.lead))
    # A false claim needs the one criterion that rules out the true cut to pass. So if all must
    # pass, each may be tested at the full level.
    main = MAIN_SHARE * level
    complete = connects_all(case.links.pairs, case.size)
    passed = complete and weakest.p_value < main
    if not case.is_for_gme:
        # Where the criteria leave a cut anyway, the main share goes to naming the parts.
        joint, alone = (main, CLAIMS_SHARE * level - main)[:: 1 if complete else -1]
        # The criterion that truly costs most is under its own bound, and so under the highest.
        weakest = min(tests, key=lambda test: test.margin(joint))
        bound = weakest.evidence.lower_bound(joint)
        each = main if passed else holm_level(tests, alone)
        margins = case.links.margins([test.margin(each) for test in tests])
        cores = (t.criterion.core for t in tests if t.criterion.side is None and t.p_value < each)
        block = max((core for core in cores if len(core) < case.size), key=len, default=())
        inseparable = connects_all(positive(margins), case.size)
        return Claims(weakest, bound, False, inseparable, block, margins)

    bound, whole = weakest.evidence.lower_bound(main), weakest.margin(main)
    margins = dict.fromkeys(case.links.pairs, whole) if weakest.criterion.floor > 0 else {}
    everything = tuple(range(case.size))
    if not local:
        return Claims(weakest, bound, passed, passed, everything * passed, margins)
    windows = [case.test(w, readout) for w in progress(case.windows, "Testing", len(case.windows))]
    links, alone = case.window_links, holm_level(windows, _LINKS_SHARE * level)
    joint = connecting_level(links, len(windows), _CONNECTED_SHARE * level)
    # Full inseparability implies every link, so their margins may then be those that showed it.
    found = links.margins([window.margin(max(joint, alone)) for window in windows])
    inseparable = passed or connects_all(positive(found), case.size)
    if not inseparable and alone < joint:
        found = links.margins([window.margin(alone) for window in windows])
    margins |= {pair: m if m > 0 or not passed else whole for pair, m in found.items()}
    # A block of all qubits would be GME, which is left to the design's own criterion.
    blocks = [w for w in windows if w.p_value < alone and len(w.criterion.core) < case.size]
    union = functools.partial(case.test_union, readout=readout)
    guess = whole if weakest.criterion.bounds_fidelity else -1.0
    block = (
        everything if passed else deepest_block(windows, blocks, union, _DEPTH_SHARE * level, guess)
    )
    return Claims(weakest, bound, passed, inseparable, block, margins)
