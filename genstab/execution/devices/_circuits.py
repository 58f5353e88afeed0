"""One circuit that measures any setting, with symbols for the angles of its last layer."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import cirq
import numpy as np
import sympy

from genstab.algebra._settings import Setting, bloch_vectors
from genstab.algebra._table import Array
from genstab.execution.devices._compile import Gateset, within
from genstab.execution.devices.native._aqt import about_x, is_aqts
from genstab.numerics.simulation._channels import transfer_matrix

KEY = "m"

_SPELLINGS: list[Callable[[Any, Any], list[cirq.Gate]]] = [
    lambda x, a: [cirq.PhasedXZGate(x_exponent=x, z_exponent=0, axis_phase_exponent=a)],
    lambda x, a: [cirq.PhasedXPowGate(exponent=x, phase_exponent=a)],
    lambda x, a: [cirq.ZPowGate(exponent=-a), cirq.XPowGate(exponent=x)],
    lambda x, a: [cirq.ZPowGate(exponent=-a), about_x(x)],
]
"""x half turns about the axis at a half turns from X, up to a turn about Z that no readout sees."""


class MeasurementCircuit:
    """A preparation on `qubits`, a layer of symbolic one-qubit gates, and a measurement.

    The preparation's last one-qubit gates are merged into that layer, so a setting costs no
    extra gate. Its other moments stay as they are, since noise models charge by the moment.

    Attributes:
        preparation: What comes before the last layer.
        circuit: The whole circuit.
        can_sweep: Whether the gate set takes the symbolic layer. If not, use `resolved`.
    """

    def __init__(
        self, preparation: cirq.AbstractCircuit, qubits: Sequence[cirq.Qid], gateset: Gateset = None
    ) -> None:
        self.qubits = tuple(qubits)
        # The rotation of the Bloch sphere that each qubit's merged gates make.
        self._turns = np.tile(np.eye(3), (len(qubits), 1, 1))
        trailing = {qubit: index for index, qubit in enumerate(qubits)}
        moments = []
        for moment in reversed(preparation.moments):
            kept = []
            for operation in moment:
                if len(operation.qubits) == 1 and operation.qubits[0] in trailing:
                    turn = transfer_matrix(cirq.unitary(operation)[None])[1:, 1:]
                    self._turns[trailing[operation.qubits[0]]] @= turn
                    continue
                kept.append(operation)
                for qubit in operation.qubits:
                    trailing.pop(qubit, None)
            if kept:
                moments.append(cirq.Moment(kept))
        self.preparation = cirq.FrozenCircuit.from_moments(*reversed(moments))
        self._gateset = gateset if isinstance(gateset, cirq.CompilationTargetGateset) else None
        taken = [k for k in range(len(_SPELLINGS)) if self._takes(k)]
        # Only the last spelling keeps within AQT's angles.
        self._spelling = max(taken) if is_aqts(gateset) else min(taken, default=0)
        self.can_sweep = bool(taken)
        symbols = (sympy.symbols(f"x{index} a{index}") for index in range(len(qubits)))
        self.circuit = self._ending_with([_SPELLINGS[self._spelling](*pair) for pair in symbols])

    def _takes(self, spelling: int) -> bool:
        gates = _SPELLINGS[spelling](0.123, 0.456)
        return self._gateset is None or all(gate in self._gateset for gate in gates)

    def _ending_with(self, gates: Sequence[Sequence[cirq.Gate]]) -> cirq.Circuit:
        layer = cirq.Circuit(
            gate.on(qubit) for qubit, run in zip(self.qubits, gates, strict=True) for gate in run
        )
        if self._gateset is not None and self._gateset.validate(layer) and self._takes_turns:
            layer = cirq.Circuit(map(cirq.Moment, layer.all_operations()))
        measurement = cirq.measure(*self.qubits, key=KEY)
        return cirq.Circuit.from_moments(*self.preparation, *layer, measurement)

    @functools.cached_property
    def _takes_turns(self) -> bool:
        """Whether the gate set allows one gate at a time, as Pasqal's does."""
        probe: cirq.AbstractCircuit = cirq.Circuit(cirq.X.on_each(cirq.LineQubit.range(2)))
        for transformer in [] if self._gateset is None else self._gateset.postprocess_transformers:
            probe = transformer(probe)
        return len(probe) > 1

    def values(self, settings: Sequence[Setting], flips: Array | None = None) -> dict[str, Array]:
        """Each symbol's value in each setting. Where `flips[setting, qubit]`, 0 and 1 swap."""
        x, y, z = np.einsum("sqa,qab->bqs", axes_of(settings, flips), self._turns)
        # Rounding keeps Clifford angles Clifford, for samplers that insist on it.
        polar = np.round(np.arctan2(np.hypot(x, y), z) / np.pi, 14)
        phase = np.round(np.arctan2(y, x) / np.pi - 0.5, 14)
        phase = np.where(polar % 1, np.where(phase <= -1, phase + 2, phase), 0) + 0.0
        return {
            f"{letter}{index}": angles[index]
            for index in range(len(polar))
            for letter, angles in (("x", polar), ("a", phase))
        }

    def sweep(self, settings: Sequence[Setting], flips: Array | None = None) -> cirq.Sweep:
        """The same values as one Cirq sweep."""
        values = self.values(settings, flips)
        return cirq.Zip(*(cirq.Points(name, points.tolist()) for name, points in values.items()))

    def resolved(
        self, settings: Sequence[Setting], flips: Array | None = None
    ) -> Iterator[cirq.Circuit]:
        """For each setting, a circuit without symbols that is within the gate set."""

        @functools.cache
        def gates(x: float, a: float) -> list[cirq.Gate]:
            run = _SPELLINGS[self._spelling](x, a)
            return run if self._gateset is None or self.can_sweep else within(self._gateset, run[0])

        for row in np.column_stack(list(self.values(settings, flips).values())).tolist():
            yield self._ending_with(list(map(gates, row[::2], row[1::2])))

    def gate_counts(self) -> dict[str, int]:
        """The qubits, the gates on two and on more qubits, and the moments with any gate."""
        circuit = self.circuit if self.can_sweep else next(self.resolved(["Y" * len(self.qubits)]))
        moments = [[len(op.qubits) for op in moment] for moment in circuit.moments[:-1]]
        sizes = [size for moment in moments for size in moment]
        wider = sum(size > 2 for size in sizes)
        return {
            "qubits": len(self.qubits),
            "two_qubit_gates": sizes.count(2),
            **({"wider_gates": wider} if wider else {}),
            "depth": sum(map(bool, moments)),
        }


def axes_of(settings: Sequence[Setting], flips: Array | None) -> Array:
    """Unit vectors [setting, qubit, 3], reversed where flipped."""
    # A job lists the same few objects many times, and a tuple of vectors is slow to hash.
    vectors = {key: bloch_vectors(s) for key, s in {id(s): s for s in settings}.items()}
    axes = np.array([vectors[id(setting)] for setting in settings])
    return axes if flips is None else np.where(np.asarray(flips)[..., None], -axes, axes)
