"""α: the largest fidelity that a biseparable state can have with the target."""

from __future__ import annotations

import math
import numbers
import weakref
from collections.abc import Callable, Sequence
from fractions import Fraction

import attrs
import numpy as np

from genstab._budget import Budget
from genstab._errors import GenstabError
from genstab.algebra._display import Printer, cut_text, set_text
from genstab.algebra._kinds import KindError
from genstab.algebra._pauli import bits
from genstab.algebra._spin import schmidt_weights
from genstab.entanglement._clifford import product_cut
from genstab.entanglement._cones import CutCones
from genstab.entanglement._diagonal import Phases
from genstab.entanglement._measured import best_cut
from genstab.entanglement._network import Network
from genstab.entanglement._search import Outcome, Search
from genstab.entanglement._sparse import few_amplitudes
from genstab.states._form import Form, form_of
from genstab.states._state import State
from genstab.states._symmetric import symmetric_form
from genstab.states._vector import MAX_KEPT_QUBITS, vector_of

MARGIN = 1e-8
"""The allowance for rounding in eigenvalues, for ties, and for naming a float as a fraction."""

MAX_EXACT_QUBITS = 16
"""Up to this size the search on the vector runs to its end, however many cuts tie."""

_VECTOR_FIRST = 10
"""Up to this size the search on the vector is quicker than any look at the circuit."""

_WIDE_GATE = 6
"""Light cones say little about a circuit that has a gate on more qubits than this."""

_VECTOR_SECONDS = 24.0
"""The estimated work for the search on a larger vector. Most end in a fifth of it."""


@attrs.frozen
class Alpha:
    """Bounds on α, the largest squared Schmidt coefficient of a state over all its cuts.

    Attributes:
        lower: A value that `cut` reaches.
        upper: No cut exceeds this by more than `margin`. It is 1 where nothing is proved, and a
            `Fraction` where it agrees with a simple one to within rounding.
        cut: The qubits on the smaller side of the best cut found.
        exact: Whether the two bounds meet.
        assumed: Whether `upper` is a user's claim, and not proved.
        method: How `upper` was found.
        margin: A bound on what floating-point arithmetic has moved either bound.
        num_qubits: The qubits on both sides of the cut together.

    >>> import genstab as gs
    >>> print(gs.alpha(gs.states.ring(4)))
    α = 1: the state is a product across {0, 2} | {1, 3}
    """

    lower: float | Fraction
    upper: float | Fraction
    cut: tuple[int, ...]
    exact: bool
    assumed: bool
    method: str
    margin: float = MARGIN
    num_qubits: int | None = attrs.field(default=None, kw_only=True, eq=False)

    @property
    def threshold(self) -> float:
        """The fidelity that a verdict must beat: `upper` plus `margin`, and at most 1."""
        return min(1.0, float(self.upper) + self.margin)

    def __str__(self) -> str:
        return self._described(less="α ≤ ", equal="α = ", more="α ≥ ")

    def _described(self, *, less: str = "≤ ", equal: str = "", more: str = "≥ ") -> str:
        """What is known of α, after the opening that fits. The defaults follow a label "α"."""
        if self.assumed:
            return f"{less}{_text(self.upper, math.ceil)}, assumed"
        if not self.cut:
            return f"{equal}1: one qubit cannot be entangled"
        if self.lower == 1:
            return f"{equal}1: the state is a product across {_sides(self)}"
        if self.exact:
            return f"{equal}{_text(self.upper, round)}, at the cut {_sides(self)}"
        if self.upper == 1:
            return f"{more}{_text(self.lower, math.floor)}; no bound below 1 is proved"
        return f"{_text(self.lower, math.floor)} ≤ α ≤ {_text(self.upper, math.ceil)}"

    def _repr_pretty_(self, printer: Printer, cycle: bool) -> None:
        printer.text(str(self))


def _text(value: float | Fraction, rounded: Callable[[float], int]) -> str:
    return str(value) if isinstance(value, Fraction) else f"{rounded(value * 1e6) / 1e6:.6f}"


def _sides(alpha: Alpha) -> str:
    if alpha.num_qubits is None:
        return f"{set_text(alpha.cut)} | the rest"
    return cut_text(alpha.cut, alpha.num_qubits)


# Keyed by the numeric form's identity: Cirq calls gates equal that differ in the eighth digit.
_known: weakref.WeakKeyDictionary[Form, dict[float | None, Alpha]] = weakref.WeakKeyDictionary()


def alpha(state: State, *, time_limit: float | None = None) -> Alpha:
    """Bound the fidelity that a biseparable state can have with the target.

    The answer is exact for up to 16 qubits, for most states of up to 20, for stabilizer states,
    and wherever a search over light cones ends, as it does on chains and rings of any length.

    Args:
        state: The target, with no unresolved symbols.
        time_limit: Seconds after which to return the best bounds so far. By default the search
            stops after a fixed amount of work, so its answer is the same on every machine.

    Returns:
        A lower bound with a cut that reaches it, and a proved upper bound.

    Raises:
        GenstabError: If the state has symbols, or the time limit is no positive number.

    >>> import genstab as gs
    >>> result = gs.alpha(gs.states.chain(100))
    >>> result.upper, result.exact
    (Fraction(5, 8), True)
    """
    check_state(state)
    clock = None if time_limit is None else Budget.of(time_limit)
    if time_limit == 0:
        raise GenstabError("the time limit is 0, in which no cut can be tried; give some seconds")
    known = _known.setdefault(form_of(state), {})
    if None in known and known[None].exact:
        return known[None]
    if time_limit not in known:
        known[time_limit] = attrs.evolve(_compute(state, clock), num_qubits=state.num_qubits)
    return known[time_limit]


def assumed_value(alpha: Alpha | None) -> float | None:
    """The number that `assume` was given; None if α is proved, or there is none."""
    return float(alpha.upper) if alpha and alpha.assumed else None


def assume(state: State, value: float | Fraction) -> Alpha:
    """Take your word for α. Whatever rests on it is reported as assumed.

    Raises:
        GenstabError: If a cut is found that reaches more than `value`.
    """
    if not (_is_number(value) and 0 < value <= 1):
        raise GenstabError(f"α is a fidelity, and cannot be {value!r}; give a number from 1/2 to 1")
    found = alpha(state)
    claimed = Fraction(str(value)) if isinstance(value, numbers.Rational) else float(value)
    if claimed < found.lower - MARGIN / 10:
        raise GenstabError(
            f"α cannot be {value}: a product across {_sides(found)} has fidelity "
            f"{float(found.lower):.10g}; assume at least that, or leave α to be proved"
        )
    upper = max(claimed, found.lower)
    return attrs.evolve(found, upper=upper, exact=False, assumed=True, method="assumed")


def check_state(state: object) -> None:
    if not isinstance(state, State):
        raise KindError(
            f"expected a State, not {type(state).__name__}; make one with State.from_circuit, "
            "from_vector or on_graph"
        )


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _compute(state: State, clock: Budget | None) -> Alpha:
    size, form = state.num_qubits, form_of(state)
    if size == 1:
        return Alpha(Fraction(1), Fraction(1), (), True, False, "one qubit has no cut")
    if form.is_clifford:
        cut = product_cut(form.start)
        value = Fraction(1) if cut else Fraction(1, 2)
        method = "stabilizer state"
        return Alpha(value, value, cut or (0,), True, False, method, MARGIN + form.rounding)

    if size <= _VECTOR_FIRST or not form.has_gates:
        return _on_vector(state, range(size), None, clock, 0.0)
    steps = form.steps
    if sparse := few_amplitudes(size, steps):
        return _result(sparse[0], range(size), "few amplitudes", sparse[1])
    if size <= MAX_EXACT_QUBITS and any(len(qubits) > _WIDE_GATE for qubits, _ in steps):
        return _on_vector(state, range(size), None, clock, 0.0)

    if size > MAX_EXACT_QUBITS and (found := symmetric_form(state, clock)):
        # All cuts with equally many qubits on a side are alike.
        weights = [schmidt_weights(found.amplitudes, few)[0] for few in range(1, size // 2 + 1)]
        best, side = float(max(weights)), (2 << int(np.argmax(weights))) - 1
        return _result(Outcome(best, side, best), range(size), "symmetric state", found.distance)

    network = Network.of(size, steps)
    if network.island:
        one = Fraction(1)
        return Alpha(one, one, network.island, True, False, "no gate crosses the cut")
    has_vector = size <= MAX_KEPT_QUBITS
    seconds = _allowance(network)
    budget = clock or Budget(seconds)
    if clock and has_vector:  # The rest of the time is for the vector.
        budget = Budget.of(min(seconds, clock.seconds / 2))
    cones = Phases.find(network, budget) or CutCones(network, budget)
    outcome = Search(cones).run()
    if has_vector and not outcome.settled:
        return _on_vector(state, network.names, outcome, clock, cones.error)
    return _result(outcome, network.names, cones.method, cones.error)


def _allowance(network: Network) -> float:
    """The seconds of estimated work that the search gets by default."""
    size = len(network.names)
    if size <= MAX_EXACT_QUBITS:
        return 2.0 ** (size - 15)  # enough for the circuits on which light cones settle α
    # On a shallow tree or ring the search ends after work in proportion to the size.
    if len(network.gates) <= size and network.depth <= 6:
        return min(8 + size / 8, 120)
    return min(8 + size / 100, 20)


def _on_vector(
    state: State, names: Sequence[int], known: Outcome | None, clock: Budget | None, error: float
) -> Alpha:
    size, vector = state.num_qubits, vector_of(state)
    budget = clock or Budget(math.inf if size <= MAX_EXACT_QUBITS else _VECTOR_SECONDS)
    ordered = vector.amplitudes.reshape((2,) * size).transpose(names).ravel()
    outcome = best_cut(ordered, budget, known)
    method = "every cut" if outcome.settled else "branch and bound over measured qubits"
    return _result(outcome, names, method, error + vector.error)


def _result(outcome: Outcome, names: Sequence[int], method: str, error: float) -> Alpha:
    """`error` bounds the distance from the vector analysed to the true one."""
    side = {names[q] for q in bits(outcome.cut)}
    cut = min(sorted(side), sorted(set(names) - side), key=lambda qubits: (len(qubits), qubits))
    lower = _named(outcome.lower)
    exact = outcome.settled or lower == 1
    upper = lower if exact else _named(outcome.upper)
    return Alpha(lower, upper, tuple(cut), exact, False, method, MARGIN + 2 * error + error**2)


def _named(value: float) -> float | Fraction:
    """The simple fraction that this float is too close to for chance, or else the float."""
    value = min(value, 1.0)
    fraction = Fraction(value).limit_denominator(10_000)
    close = abs(fraction - value) <= min(MARGIN / 10, 1e-6 / fraction.denominator**2)
    return fraction if close else value
