"""One circuit that measures any setting, with symbols for the angles of its last layer."""

from collections.abc import Sequence

import cirq
import numpy as np
import sympy

from genstab.algebra._settings import Setting, bloch_vectors
from genstab.algebra._table import Array
from genstab.simulation._channels import transfer_matrix

KEY = "m"


class MeasurementCircuit:
    """A preparation on `qubits`, one moment of symbolic `PhasedXZGate`s, and a measurement.

    The preparation's last one-qubit gates are merged into that moment, so a setting costs no
    extra gate. Its other moments stay as they are, since noise models charge by the moment.
    """

    def __init__(self, preparation: cirq.AbstractCircuit, qubits: Sequence[cirq.Qid]) -> None:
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
        last = [
            cirq.PhasedXZGate(
                x_exponent=sympy.Symbol(f"x{index}"),
                z_exponent=0,
                axis_phase_exponent=sympy.Symbol(f"a{index}"),
            ).on(qubit)
            for index, qubit in enumerate(qubits)
        ]
        self.circuit = cirq.Circuit.from_moments(
            *reversed(moments), last, cirq.measure(*qubits, key=KEY)
        )

    def values(self, settings: Sequence[Setting], flips: Array | None = None) -> dict[str, Array]:
        """Each symbol's value in each setting. Where `flips[setting, qubit]`, 0 and 1 swap."""
        axes = np.array([bloch_vectors(setting) for setting in settings])
        if flips is not None:
            axes = np.where(np.asarray(flips)[..., None], -axes, axes)
        x, y, z = np.einsum("sqa,qab->bqs", axes, self._turns)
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


def measurement_sweep(
    preparation: cirq.AbstractCircuit,
    qubits: Sequence[cirq.Qid],
    settings: Sequence[Setting],
    flips: Array | None = None,
) -> tuple[cirq.Circuit, cirq.Sweep]:
    """A `MeasurementCircuit`'s circuit, and a sweep with one point for each setting."""
    measurement = MeasurementCircuit(preparation, qubits)
    return measurement.circuit, measurement.sweep(settings, flips)


def gate_counts(circuit: cirq.AbstractCircuit) -> dict[str, int]:
    """The circuit's qubits, its gates on two and on more qubits, and its moments with any gate."""
    moments = [
        [len(op.qubits) for op in moment if not isinstance(op.gate, cirq.MeasurementGate)]
        for moment in circuit
    ]
    sizes = [size for moment in moments for size in moment]
    wider = sum(size > 2 for size in sizes)
    return {
        "qubits": len(circuit.all_qubits()),
        "two_qubit_gates": sizes.count(2),
        **({"wider_gates": wider} if wider else {}),
        "depth": sum(map(bool, moments)),
    }
