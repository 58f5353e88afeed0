"""The state that is left on a circuit's data qubits when its flag qubits show given bits.

This only chooses the target. A verdict is about the shots that were kept, whatever it is.
"""

import numbers
from collections.abc import Mapping

import attrs
import cirq
import numpy as np

from genstab._advice import PastLimit, Refusal, Remedy
from genstab._errors import GenstabError
from genstab.algebra._numbers import unresolved
from genstab.algebra._pauli import Pauli, bits, commuting_product, dependencies
from genstab.states._amplitudes import vector_recipe
from genstab.states._form import Form, form_of
from genstab.states._kept import (
    MAX_SIMULATED_QUBITS,
    can_simulate,
    finished_recipe,
    is_clifford_past,
    reordered,
)
from genstab.states._origin import Flagged
from genstab.states._routing import PRODUCT_SLACK
from genstab.states._state import State, flagged_of, is_dynamic, operations_of, state_of
from genstab.states._synthesis import Recipe

_LEAST_AMPLITUDE = 1e-4
"""A part of a simulated state with a smaller norm may be mostly the round-off in angles."""

_Z = 3


def postselected(whole: State, flags: Mapping[int, int]) -> State:
    checks = _checked(whole, flags)
    data = [qubit for qubit in range(whole.num_qubits) if qubit not in checks]
    flips = [cirq.X(cirq.LineQubit(qubit)) for qubit, bit in checks.items() if bit]
    arranged = state_of(reordered([*operations_of(whole), *flips], [*data, *checks]))
    form = form_of(arranged)
    zeros = [_zero_of(form, flag) for flag in range(len(data), whole.num_qubits)]
    if is_clifford_past(form, len(data)) and all(zeros):
        found = _projected_generators(form, list(filter(None, zeros)))
    elif can_simulate(form):
        found = _projected_vector(arranged, len(data))
    else:
        raise PastLimit(
            "the flags are read after gates that are not Clifford, so the state must be "
            f"simulated, and this is past the limit of {MAX_SIMULATED_QUBITS} qubits or too deep",
            Remedy("give the circuit without its flags as the target, and post-select the counts"),
        )
    if found is None:
        raise GenstabError(
            f"without noise, the flags never show {_written(checks)}; check their bits and numbers"
        )
    recipe, probability = found
    return attrs.evolve(
        state_of(recipe),
        labels=[whole.labels[qubit] for qubit in data],
        name=whole.name,
        flagged=Flagged(whole, checks, probability),
    )


def circuit_to_run(state: State) -> Flagged:
    """What a device must run for this state: its own circuit, or the wider one with its flags."""
    flagged = flagged_of(state) or Flagged(state, {}, 1.0)
    if is_dynamic(flagged.whole):
        raise Refusal(
            f"{state.name} measures or resets qubits in mid-circuit, and genstab can compile and "
            "simulate only unitary circuits",
            Remedy("run your own circuit in the settings of `design`, and `analyze` the counts"),
        )
    return flagged


def likely_flags(state: State) -> dict[int, int]:
    """The qubits that share gates with others and still end in a definite bit, with that bit."""
    if cirq.is_parameterized(state) or flagged_of(state):
        return {}
    form = form_of(state)
    if form.is_clifford:
        found = _definite_bits(form)
    elif can_simulate(form):
        weights = np.abs(state.vector()) ** 2
        sides = (weights.reshape(2**q, 2, -1).sum(axis=(0, 2)) for q in range(state.num_qubits))
        found = {q: int(p.argmax()) for q, p in enumerate(sides) if p.min() <= PRODUCT_SLACK**2}
    else:
        return {}
    flags = {qubit: bit for qubit, bit in found.items() if state.graph.degree[qubit]}
    return flags if state.num_qubits - len(found) >= 2 else {}


def _written(checks: Mapping[int, int]) -> str:
    return ",".join(f"{qubit}={bit}" for qubit, bit in checks.items())


def _checked(whole: State, flags: Mapping[int, int]) -> dict[int, int]:
    if not isinstance(flags, Mapping) or not flags or any(b not in (0, 1) for b in flags.values()):
        raise GenstabError("give each flag qubit the bit that it must show, as in {4: 0, 5: 1}")
    if earlier := flagged_of(whole):
        raise GenstabError(
            f"the state is already post-selected on {_written(earlier.checks)}; leave the flags "
            "out, or give them all at once to the state of the whole circuit"
        )
    size = whole.num_qubits
    for qubit in flags:
        if not isinstance(qubit, numbers.Integral) or not 0 <= int(qubit) < size:
            raise GenstabError(
                f"the flag {qubit!r:.40} is no qubit of {whole.name}, whose qubits are numbered 0 "
                f"to {size - 1}; give a circuit that has the flags, and measures them if it "
                "measures anything"
            )
    if len(flags) == size:
        raise GenstabError("every qubit is a flag; leave those of the state out")
    if names := cirq.parameter_names(whole):
        raise unresolved(names)
    return {int(qubit): int(flags[qubit]) for qubit in sorted(flags)}


def _zero_of(form: Form, qubit: int) -> Pauli | None:
    """The Pauli operator before the frames that is +1 where the qubit reads 0, if there is one."""
    axis = form.axes[qubit, :, _Z - 1]
    nearest = int(np.abs(axis).argmax())
    if np.abs(np.delete(axis, nearest)).max() > PRODUCT_SLACK:
        return None
    return Pauli.of([(qubit, nearest + 1)])._replace(sign=1 if axis[nearest] > 0 else -1)


def _projected_generators(form: Form, zeros: list[Pauli]) -> tuple[Recipe, float] | None:
    rows, probability = list(form.start), 1.0
    for zero in zeros:
        if clashing := [row for row in rows if not row.commutes(zero)]:
            # The lightest pivot keeps the generators that remain local.
            pivot = min(clashing, key=lambda row: row.support.bit_count())
            rows.remove(pivot)
            rows = [r if r.commutes(zero) else commuting_product([r, pivot]) for r in rows]
            probability /= 2
        rows = [commuting_product([r, zero]) if r.support & zero.support else r for r in rows]
    # A flag with a definite bit leaves a row too many, and the wrong bit makes that a clash.
    for subset in dependencies(row.x << form.num_qubits | row.z for row in rows):
        if commuting_product(rows[index] for index in bits(subset)).sign < 0:
            return None
    return finished_recipe(rows, form, form.num_qubits - len(zeros)), probability


def _projected_vector(state: State, size: int) -> tuple[Recipe, float] | None:
    part = state.vector().reshape(2**size, -1)[:, 0]
    if (norm := float(np.linalg.norm(part))) < _LEAST_AMPLITUDE:
        return None
    return vector_recipe(part / norm), min(norm**2, 1.0)


def _definite_bits(form: Form) -> dict[int, int]:
    found, size = {}, form.num_qubits
    for qubit in range(size):
        if (zero := _zero_of(form, qubit)) and all(map(zero.commutes, form.start)):
            rows = [*form.start, zero]
            (subset,) = dependencies(row.x << size | row.z for row in rows)
            found[qubit] = int(commuting_product(rows[index] for index in bits(subset)).sign < 0)
    return found
