"""The criterion that the author of a kind writes down, and answers for."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping, Sequence

import attrs
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._settings import as_setting, bloch_vectors
from genstab.designs._operators import LARGEST_COEFFICIENT, observable_of
from genstab.states._state import State
from genstab.verdict.criteria._criterion import Criterion, StatedFloor


def stated_criterion(
    state: State,
    terms: Mapping[str, float] | Iterable[tuple[str | Sequence[Sequence[float]], float]],
    floor: float,
    *,
    core: Iterable[int] | None = None,
    ideal: float = 0.0,
) -> Criterion:
    """Your word that a cost is at least `floor` on each state that is separable across a cut.

    Nothing here checks that, and reports say so. `genstab.testing.assert_valid_design` looks for
    a state that breaks it.

    Args:
        state: The target.
        terms: The cost, as pairs of a term and its coefficient. A term is a string over I, X, Y
            and Z, or a Bloch vector for each qubit, for the parity of all qubits along those.
        floor: The least mean cost of such a state.
        core: The word holds for every cut that splits these qubits; by default all of them. One
            criterion on all qubits shows genuine multipartite entanglement. Several whose cores
            connect all qubits show full inseparability.
        ideal: The cost of the target without noise. It tunes the statistics, and a wrong value
            only wastes shots.

    Returns:
        A criterion for `Design._criteria_` to return.

    Raises:
        GenstabError: If a term, a number or a qubit does not fit the state.

    >>> import genstab as gs
    >>> bell = gs.states.ghz(2)
    >>> gs.designs.stated_criterion(bell, {"XX": -1, "ZZ": -1}, floor=-1, ideal=-2).core
    (0, 1)
    """
    size = state.num_qubits
    qubits = tuple(range(size)) if core is None else tuple(sorted(set(core)))
    if len(qubits) < 2 or not set(qubits) <= set(range(size)):
        raise GenstabError(f"the core is {qubits!s:.60}; give two or more of the {size} qubits")
    strings, rotated = {"I" * size: 0.0}, []
    for term, coefficient in terms.items() if isinstance(terms, Mapping) else terms:
        if len(term) != size:
            raise GenstabError(f"the term {term!r:.60} is not on {size} qubits; give all of them")
        if isinstance(term, str):
            strings[term] = strings.get(term, 0.0) + _real("a coefficient", coefficient)
        else:
            rotated.append((_real("a coefficient", coefficient), bloch_vectors(as_setting(term))))
    cost = attrs.evolve(observable_of(strings, size), rotated=tuple(rotated))
    certificate = StatedFloor(_real("the floor", floor))
    return Criterion(cost, tuple(map(int, qubits)), certificate, _real("the ideal cost", ideal))


def _real(what: str, value: object) -> float:
    if not (isinstance(value, numbers.Real) and np.abs(float(value)) < LARGEST_COEFFICIENT):
        raise GenstabError(f"{what} is {value!r:.40}; give a finite real number")
    return float(value)
