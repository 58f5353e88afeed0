"""The best fidelity bound from whichever stabilizers were measured. Outcomes play no part.

Each candidate is a cost: a polynomial that is 0 on the target and at least 1 on every other
syndrome, so that B = 1 − cost is at most |ψ⟩⟨ψ|. The prover has the last word on the one chosen.
"""

from __future__ import annotations

import contextlib
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from genstab._errors import LimitError
from genstab.algebra._pauli import echelon, span
from genstab.designs.stabilizers._group import Subgroup, inside, measured_subgroup, meet, residue
from genstab.designs.stabilizers._program import (
    MAX_DENSE_QUBITS,
    Cost,
    best_cost,
    evenly,
    near_best_cost,
)
from genstab.measurement._schedule import Schedule
from genstab.numerics.covering._cover import Cover
from genstab.states._form import form_of
from genstab.states._projectors import Expression, all_pass, polynomial, whole_product
from genstab.states._state import State
from genstab.witnesses._proof import Proof, prove
from genstab.witnesses._rules import first_failure
from genstab.witnesses._witness import Witness, with_settings

_MAX_VARIABLES = 600
_FEW_SINGLES, _MOST_SINGLES = 160, 4096
_MAX_LISTED = 1 << 15
_MAX_CHAINS = 32
_CHAIN_WORK = 3e6  # settings times qubits times links, for chains after the first

Chain = list[tuple[Subgroup, Subgroup]]
"""Measured subgroups in order, each after the part of it that the earlier ones imply."""


def measured(state: State, schedule: Schedule, alpha: float | None = None) -> Witness | None:
    """None unless the state is a stabilizer state and the settings generate its whole group."""
    form, size = form_of(schedule.reading), state.num_qubits
    if not form.is_clifford:
        return None
    shots: Counter[Subgroup] = Counter()
    for letters, count in zip(schedule.letters, schedule.shots.tolist(), strict=True):
        if group := measured_subgroup(form.start, letters):
            shots[group] += count
    if not _generate(list(shots), size):
        return None
    options = list(_options(state, shots))
    # A setting with few shots can cost more than it adds.
    ample = Counter({g: n for g, n in shots.items() if 8 * n >= shots.total() / len(shots)})
    if len(ample) < len(shots) and _generate(list(ample), size):
        options += _options(state, ample)
    upper_bound = _UpperBound(shots)
    for cost, chains in sorted(options, key=lambda option: upper_bound(option[0])):
        with contextlib.suppress(LimitError):
            witness = Witness(_proof(state, cost, chains), alpha, "the measured stabilizers")
            return with_settings(witness, Cover(form_of(state), schedule.settings))
    return None


def _generate(groups: Sequence[Subgroup], size: int) -> bool:
    return len(echelon(mask for group in groups for mask in group)) == size


def _options(state: State, shots: Counter[Subgroup]) -> Iterator[tuple[Cost, list[Chain]]]:
    """Costs, each with the chains that it is the mean of, if it is one."""
    size, groups = state.num_qubits, sorted(shots, key=lambda group: (-shots[group], group))
    uses: Counter[Subgroup] = Counter()
    chains: list[Chain] = []
    # Further chains bring in the settings that the first did not need, to share out the noise.
    while len(chains) < _MAX_CHAINS and len(uses) < len(groups):
        chain = _chain(sorted(groups, key=uses.__getitem__))
        if all(group in uses for _, group in chain):
            break
        chains.append(chain)
        uses.update(group for _, group in chain)
        yield _mean_of(chains), list(chains)
        if len(chains) * len(groups) * size * len(chain) > _CHAIN_WORK:
            break
    if sum(map(len, groups)) == size:
        return  # Independent groups can each fail alone, so their sum is the best there is.
    listable = sum(1 << len(group) for group in groups) <= _MAX_LISTED
    singles: list[Subgroup] = (
        sorted({(m,) for g in groups for m in span(g) if m}) if listable else []
    )
    if size <= MAX_DENSE_QUBITS:
        yield from ((evenly(some, size), []) for some in (groups, singles) if some)
        if _FEW_SINGLES < len(singles) <= _MOST_SINGLES:
            yield from ((cost, []) for cost in [near_best_cost(size, singles)] if cost)
            singles = []
    if not 0 < len(variables := singles) <= _MAX_VARIABLES:
        variables = _overlaps(groups, chains)
    if variables and (cost := best_cost(state, variables, _mean_of(chains[:1]))):
        yield cost, []


def _chain(groups: Sequence[Subgroup]) -> Chain:
    """Greedily, the group that adds most for its cost under white noise, until all is known."""
    left = {group: list(group) for group in groups}  # modulo what the chain implies
    chain: Chain = []

    def price(group: Subgroup) -> tuple[float, int]:
        new = len(echelon(left[group]))
        return (0.5 ** (len(group) - new) - 0.5 ** len(group)) / new, -new

    prices = {group: price(group) for group in groups}
    while left:
        best = min(left, key=prices.__getitem__)
        added = echelon(left[best])
        chain.append((inside(best, left.pop(best)), best))
        tops = sum(1 << row.bit_length() - 1 for row in added)
        for group in [group for group, rows in left.items() if any(row & tops for row in rows)]:
            left[group] = [residue(row, added) for row in left[group]]
            if any(left[group]):
                prices[group] = price(group)
            else:
                del left[group]
    return chain


def _mean_of(chains: Sequence[Chain]) -> Cost:
    """If any link fails then one fails first. What the earlier ones imply of it still passes."""
    cost: Cost = defaultdict(Fraction)
    for implied, group in (link for chain in chains for link in chain):
        cost[group] += Fraction(1, len(chains))
        cost[implied] -= Fraction(1, len(chains))
    return {group: weight for group, weight in cost.items() if group and weight}


def _overlaps(groups: Sequence[Subgroup], chains: Sequence[Chain]) -> list[Subgroup]:
    """Variables for the linear program, where single elements would be too many."""
    found = {*groups, *(implied for chain in chains for implied, _ in chain)}
    if len(groups) <= 32:
        found |= {meet(first, second) for first in groups for second in groups if first < second}
    return sorted(found - {()}) if len(found) <= _MAX_VARIABLES else []


class _UpperBound:
    """About what a cost's upper confidence bound would be, under a quarter of white noise."""

    def __init__(self, shots: Counter[Subgroup]) -> None:
        self._shots = shots
        self._hosts: dict[Subgroup, list[Subgroup]] = defaultdict(list)
        self._large = [group for group in shots if len(group) > 6]
        for group in shots.keys() - self._large:
            for mask in span(group):
                self._hosts[(mask,)].append(group)

    def __call__(self, cost: Cost) -> float:
        swing: dict[Subgroup, float] = defaultdict(float)
        for group, weight in cost.items():
            near = [*self._hosts[group[:1]], *self._large]
            hosts = [host for host in near if not any(residue(mask, host) for mask in group)]
            pooled = sum(self._shots[host] for host in hosts)
            for host in hosts:
                swing[host] += float(weight) * (1 - 0.5 ** len(group)) / pooled
        mean = sum(float(weight) * (1 - 0.5 ** len(group)) for group, weight in cost.items())
        variance = sum(self._shots[host] * size**2 for host, size in swing.items()) / 4
        return mean / 4 + 2 * math.sqrt(variance) + 5 * float(np.abs([*swing.values()]).max())


def _passing(state: State, group: Subgroup) -> Expression:
    return polynomial(state, [(all_pass(group), 1)])


def _proof(state: State, cost: Cost, chains: Sequence[Chain]) -> Proof:
    if not chains:
        terms = [((), 1 - sum(cost.values())), *((all_pass(g), w) for g, w in cost.items())]
        return prove(whole_product(state) >= polynomial(state, terms))
    proofs = []
    for chain in chains:
        factors: list[Expression] = []
        given: list[Sequence[int]] = []
        for implied, group in chain:
            if implied:
                given += [range(len(factors)), [len(factors)]]
                factors += [_passing(state, implied), _passing(state, group)]
            else:
                given.append(())
                factors.append(_passing(state, group))
        proofs.append(first_failure(factors, given))
    return proofs[0] if len(proofs) == 1 else sum(proofs[1:], proofs[0]) / len(proofs)
