"""Windows: small sets of stabilizers that prove a few qubits entangled as one block."""

from __future__ import annotations

import itertools
import weakref
from collections.abc import Callable, Hashable, Iterable, Iterator

import attrs
import networkx as nx
import numpy as np

from genstab._budget import Budget
from genstab.algebra._pauli import bits, mask_of
from genstab.algebra._table import PauliTable
from genstab.entanglement._alpha import MARGIN, alpha, check_state
from genstab.entanglement._clifford import inseparable_set
from genstab.entanglement._diagonal import Phases
from genstab.entanglement._network import Network, sweep_order
from genstab.entanglement._subspace import MAX_SUPPORT, USELESS, Local, Subspaces
from genstab.states._form import Form, form_of
from genstab.states._local import Neighbourhood
from genstab.states._state import State, masks_of

_MAX_GENERATOR = 10  # qubits
_MAX_BLOCK = 8  # qubits under a window whose core is a whole stabilizer's support
_MAX_CLIFFORD = 40  # generators
_WINDOWS_A_QUBIT = 3


@attrs.frozen
class Window:
    """A local test: if the product of the projectors beats `bound`, no cut splits `core`.

    Attributes:
        generators: The stabilizers, by index, whose projectors (1 + S)/2 are multiplied.
        core: The qubits that the test shows to be entangled as one block.
        bound: No state that is separable across a cut through `core` gives the product a larger
            expectation. It is below 1, and includes the allowance for rounding.
        negativity_scale: If it is known, the negativity across every cut through `core` is at
            least the product's expectation minus `bound`, divided by this.

    >>> import genstab as gs
    >>> window = gs.entanglement.windows(gs.states.chain(20))[2]
    >>> window.generators, window.core, round(window.bound, 6)
    ((2, 3, 4, 5, 6, 7), (3, 4, 5, 6), 0.625)
    """

    generators: tuple[int, ...]
    core: tuple[int, ...]
    bound: float
    negativity_scale: float | None = attrs.field(default=None, eq=False, repr=False)


_known: weakref.WeakKeyDictionary[Form, tuple[Window, ...]] = weakref.WeakKeyDictionary()


def windows(state: State) -> tuple[Window, ...]:
    """Small windows whose overlapping cores connect all qubits, as far as that can be proved.

    They depend on the state alone. A state that passes them all is fully inseparable, which is
    weaker than genuine multipartite entanglement. If small windows leave qubits unconnected and
    α is below 1, the whole state is one more window.

    Args:
        state: The target, with no unresolved symbols.

    Returns:
        The windows, in the order of their cores.

    Raises:
        GenstabError: If the state has symbols.

    >>> import genstab as gs
    >>> [window.core for window in gs.entanglement.windows(gs.states.chain(8))]
    [(0, 1, 2), (1, 2, 3, 4), (3, 4, 5, 6), (5, 6, 7)]
    """
    check_state(state)
    if form_of(state) not in _known:
        _known[form_of(state)] = tuple(sorted(_choose(state), key=lambda window: window.core))
    return _known[form_of(state)]


def _choose(state: State) -> list[Window]:
    size = state.num_qubits
    finder = _Finder(state)
    link: Callable[[int, int], Window | None] | None
    link = finder.clifford_link if form_of(state).is_clifford else _phase_links(state)
    chosen = [] if link else list(finder.blocks())
    link = link or finder.link
    joined = nx.utils.UnionFind(range(size))
    together = [0] * size

    def record(window: Window) -> None:
        joined.union(*window.core)
        for q in window.core:
            together[q] |= mask_of(window.core)

    for window in chosen:
        record(window)
    for u, v in finder.links():
        spare = joined[u] == joined[v] and len(chosen) >= _WINDOWS_A_QUBIT * size
        if not spare and not together[u] >> v & 1 and (found := link(u, v)):
            chosen.append(found)
            record(found)
    if len({joined[q] for q in range(size)}) > 1 and (bound := alpha(state).threshold) < USELESS:
        chosen.append(Window(tuple(range(size)), tuple(range(size)), bound))
    return chosen


def _phase_links(state: State) -> Callable[[int, int], Window | None] | None:
    """In a weighted graph state, the two ends of an edge bound it whatever their degrees."""
    steps = [(block.qubits, block.unitary) for block in form_of(state).circuit_blocks]
    masks = masks_of(state)
    if any(len(qubits) > 2 for qubits, _ in steps) or any(m & (m - 1) for m in masks):
        return None
    network = Network.of(state.num_qubits, steps)
    phases = Phases.find(network, Budget(0))
    if phases is None or network.has_swaps:
        return None
    number = {name: q for q, name in enumerate(network.names)}
    generator = {mask.bit_length() - 1: index for index, mask in enumerate(masks)}

    def link(u: int, v: int) -> Window | None:
        weight = phases.subgraph_weight(1 << number[u], 1 << number[v])
        bound = weight + MARGIN + 2 * phases.error + phases.error**2
        generators = tuple(sorted((generator[u], generator[v])))
        core = min(u, v), max(u, v)
        return Window(generators, core, bound, 2 * bound) if bound < USELESS else None

    return link


class _Finder:
    """Proposes windows, and proves each distinct local problem once. Qubit sets are masks."""

    def __init__(self, state: State) -> None:
        self._graph, self._form = state.graph, form_of(state)
        self._supports = [mask_of(support) for support in self._form.supports]
        self._acting_on: list[set[int]] = [set() for _ in self._supports]
        for index, support in enumerate(self._form.supports):
            for q in support:
                self._acting_on[q].add(index)
        self._place = {q: place for place, q in enumerate(sweep_order(self._graph))}
        self._budget = Budget(min(10 + state.num_qubits / 40, 40))
        self._terms: dict[int, tuple[list[int], bytes, bytes, float]] = {}
        self._shapes: dict[Hashable, tuple[Neighbourhood, PauliTable]] = {}
        self._subspaces = Subspaces(self._budget)

    def links(self) -> list[tuple[int, int]]:
        return sorted(self._graph.edges, key=lambda edge: sorted(self._place[q] for q in edge))

    def blocks(self) -> Iterator[Window]:
        """For each stabilizer's support, a window of the generators that start there."""
        cores: list[list[int]] = [[] for _ in self._supports]
        for core in sorted(dict.fromkeys(self._supports), key=lambda s: -s.bit_count()):
            if not 1 < core.bit_count() <= _MAX_BLOCK:
                continue
            if any(not core & ~other for other in cores[core.bit_length() - 1]):
                continue
            region = self._span(bits(core))
            if region.bit_count() <= _MAX_BLOCK and (window := self._prove(region, core)):
                yield window
                for q in window.core:
                    cores[q].append(core)

    def link(self, u: int, v: int) -> Window | None:
        """A window for two qubits, grown from their own generators while that pays."""
        region, best = self._span((u, v)), None
        while region.bit_count() <= (_MAX_BLOCK if best else MAX_SUPPORT):
            window = self._prove(region, 1 << u | 1 << v)
            if best and (window is None or 1 - window.bound < 1.25 * (1 - best.bound)):
                break
            best = window
            touching = sorted(self._acting_on[u] | self._acting_on[v], key=self._place.__getitem__)
            wider = [region | self._supports[i] for i in touching if self._supports[i] & ~region]
            if not wider:
                break
            region = min(wider, key=int.bit_count)
        return best

    def clifford_link(self, u: int, v: int) -> Window | None:
        """Two Pauli generators that clash on just these qubits, or else a few that link them."""
        start = self._form.start

        def core(generators: Iterable[int]) -> tuple[int, ...]:
            found = inseparable_set([start[i] for i in generators], u)
            return found if v in found else ()

        def nearest(generators: set[int]) -> list[int]:
            order = sorted(generators, key=lambda i: (i not in (u, v), self._place[i]))
            return order[:_MAX_CLIFFORD]

        pairs = itertools.combinations(nearest(self._acting_on[u] & self._acting_on[v]), 2)
        chosen = next((list(pair) for pair in pairs if core(pair)), None)
        if chosen is None:
            touching = self._acting_on[u] | self._acting_on[v]
            chosen = nearest(touching)
            around = {i for q in bits(self._span(chosen)) for i in self._acting_on[q]} - touching
            chosen = [*chosen, *nearest(around)][:_MAX_CLIFFORD]
            self._budget.charge(calls=len(chosen) ** 2)
            if self._budget.spent or not core(chosen):
                return None
            for index in chosen[::-1]:
                self._budget.charge(calls=len(chosen) ** 2)
                if core(fewer := [i for i in chosen if i != index]):
                    chosen = fewer
        bound = 0.5 + MARGIN + self._form.rounding_of(mask_of(chosen))
        return Window(tuple(sorted(chosen)), core(chosen), bound, 2 * bound)

    def _span(self, generators: Iterable[int]) -> int:
        return mask_of(q for index in generators for q in self._form.supports[index])

    def _prove(self, region: int, core: int) -> Window | None:
        """The window of all generators within the region, if it has a bound below 1."""
        inside = {i for q in bits(region) for i in self._acting_on[q]}
        generators = sorted(
            i
            for i in inside
            if not self._supports[i] & ~region and self._supports[i].bit_count() <= _MAX_GENERATOR
        )
        qubits = sorted(bits(self._span(generators)), key=self._place.__getitem__)
        if core & ~mask_of(qubits):
            return None
        axis = {q: k for k, q in enumerate(qubits)}
        terms = [self._terms_of(index) for index in generators]
        stabilizers = (Local(tuple(axis[q] for q in own), *data) for own, *data, _ in terms)
        bound = self._subspaces.bound(stabilizers, mask_of(axis[q] for q in bits(core)))
        bound += MARGIN + sum(error for *_, error in terms)
        return Window(tuple(generators), tuple(bits(core)), bound) if bound < USELESS else None

    def _expanded(self, index: int) -> PauliTable:
        here = Neighbourhood.of(self._form, [index])
        if here.shape not in self._shapes:
            self._shapes[here.shape] = here, self._form.expand([1 << index], [1.0])
        there, table = self._shapes[here.shape]
        return there.moved(table, here)

    def _terms_of(self, index: int) -> tuple[list[int], bytes, bytes, float]:
        """A generator's qubits in sweep order, its terms in a canonical form, and their error."""
        if index not in self._terms:
            table = self._expanded(index)
            qubits = sorted(self._form.supports[index], key=self._place.__getitem__)
            letters = table.dense()
            # The supports leave out faint terms, whose weight is then counted as error.
            outside = letters.sum(axis=1) > letters[:, qubits].sum(axis=1)
            patterns = letters[:, qubits].astype(np.int64) @ 4 ** np.arange(len(qubits))[::-1]
            weights = np.where(outside, 0, table.coefficients.round(12))
            error = table.error + float(np.abs(table.coefficients - weights).sum())
            kept = np.flatnonzero(weights)
            kept = kept[np.argsort(patterns[kept])]
            self._terms[index] = qubits, patterns[kept].tobytes(), weights[kept].tobytes(), error
        return self._terms[index]
