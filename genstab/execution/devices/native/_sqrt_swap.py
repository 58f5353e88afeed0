"""The √SWAP gate set, which Cirq lacks."""

import cirq

from genstab.execution.devices.native._pair import native_gate, synthesize


class SqrtSwapTargetGateset(cirq.TwoQubitCompilationTargetGateset):
    """Compile to √SWAP, `cirq.PhasedXZGate` and measurements, as exchange-coupled spins need.

    The one-qubit gates come from a seeded numerical fit, so a circuit always compiles the same
    way, up to a global phase. CZ and SWAP cost two √SWAP each, and a generic gate four.

    >>> import cirq
    >>> from genstab.gates import SqrtSwapTargetGateset
    >>> circuit = cirq.Circuit(cirq.CZ(*cirq.LineQubit.range(2)))
    >>> native = cirq.optimize_for_target_gateset(circuit, gateset=SqrtSwapTargetGateset())
    >>> [str(op.gate) for op in native.all_operations() if len(op.qubits) == 2]
    ['SWAP**0.5', 'SWAP**0.5']
    """

    def __init__(self) -> None:
        super().__init__(
            native_gate("sqrt_swap"),
            cirq.PhasedXZGate,
            cirq.MeasurementGate,
            cirq.GlobalPhaseGate,
            name="SqrtSwapTargetGateset",
        )

    def _decompose_two_qubit_operation(
        self, op: cirq.Operation, moment_idx: int
    ) -> cirq.OP_TREE | None:
        if not cirq.has_unitary(op):
            return None
        operations: list[cirq.Operation] = []
        for k, layer in enumerate(synthesize(cirq.unitary(op), "sqrt_swap")):
            if k:
                operations.append(native_gate("sqrt_swap").on(*op.qubits))
            operations += [
                cirq.PhasedXZGate.from_matrix(matrix).on(qubit)
                for matrix, qubit in zip(layer, op.qubits, strict=True)
            ]
        return operations

    def __repr__(self) -> str:
        return "genstab.gates.SqrtSwapTargetGateset()"
