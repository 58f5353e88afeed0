"""Qiskit's and Stim's circuits as states. Whoever has such a circuit has its library."""

from collections.abc import Mapping, Sequence
from typing import Any

import cirq
import numpy as np

from genstab._errors import GenstabError, LimitError
from genstab._progress import waiting
from genstab.algebra._libraries import is_from
from genstab.gates._modifiers import placed
from genstab.gates._named import Angle, named_gate
from genstab.gates._numeric import MAX_WIDE
from genstab.gates._operations import MAX_OPERATIONS, check_operations
from genstab.states._branch_bits import ONE, ZERO, Bit, Word, is_nonzero
from genstab.states._branch_conditions import qiskit_word
from genstab.states._recorder import Recorder
from genstab.states._state import State

_MAX_NESTING = 50
_QISKIT_CONTROL_FLOW = ("if_else", "for_loop", "box")
_STIM_NAMES = {"S_DAG": "sdg", "SQRT_X": "sx", "SQRT_X_DAG": "sxdg"}
_STIM_NAMES |= {name: name for name in ("I", "X", "Y", "Z", "H", "S", "CX", "CY", "CZ", "SWAP")}
_STIM_NOTES = {"TICK", "QUBIT_COORDS", "SHIFT_COORDS", "DETECTOR", "OBSERVABLE_INCLUDE"}
_H_YZ = cirq.MatrixGate(np.array([[1, -1j], [1j, -1]]) / np.sqrt(2))
_STIM_BASES = {"M": None, "MR": None, "MX": cirq.H, "MRX": cirq.H, "MY": _H_YZ, "MRY": _H_YZ}
_STIM_FEEDBACK = {"CX": cirq.X, "XCZ": cirq.X, "CY": cirq.Y, "YCZ": cirq.Y, "CZ": cirq.Z}


@waiting("Reading the circuit")
def foreign_state(circuit: Any, qubits: Sequence[cirq.Qid] | None, name: str) -> State:
    is_qiskit = is_from(circuit, "qiskit", "QuantumCircuit")
    if not is_qiskit and not is_from(circuit, "stim", "Circuit"):
        raise GenstabError(
            f"expected a cirq.Circuit, or a Qiskit or Stim circuit, not {type(circuit).__name__}; "
            "for any other, save it as OpenQASM and use genstab.io.load"
        )
    if qubits is not None:
        raise GenstabError("`qubits` is for Cirq circuits; here, measure the qubits that you mean")
    recorder = Recorder()
    if not is_qiskit:
        recorder.declare(range(circuit.num_qubits), circuit.num_qubits)
        check_operations(_stim_length(circuit) // 2)
        _read_stim(recorder, circuit.flattened(), [])
        return recorder.state(name)
    register = recorder.declare(_qiskit_labels(circuit), circuit.num_qubits)
    recorder.num_bits = circuit.num_clbits
    _QiskitReader(recorder).read(circuit, register, range(circuit.num_clbits), {}, 0)
    # A transpiled circuit knows where its qubits end, even if it measures none.
    return recorder.state(name, circuit.layout.final_index_layout() if circuit.layout else ())


def _unfollowed(name: str) -> GenstabError:
    return GenstabError(
        f"{name} is classical control that genstab does not follow; use if_test and for_loop"
    )


def _qiskit_labels(circuit: Any) -> list[str | int]:
    places = map(circuit.find_bit, circuit.qubits)
    return [
        f"{p.registers[0][0].name}[{p.registers[0][1]}]" if p.registers else p.index for p in places
    ]


class _QiskitReader:
    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._steps = 0
        self._variables: dict[Any, Word] = {}

    def read(
        self,
        circuit: Any,
        qubits: Sequence[int],
        bits: Sequence[int],
        bound: Mapping[str, int],
        depth: int,
    ) -> None:
        if depth > _MAX_NESTING:
            raise LimitError(f"gates nest deeper than the limit of {_MAX_NESTING}; decompose some")
        self._steps += 1 + len(circuit.data)
        check_operations(self._steps // 4)  # leaves room for barriers and nesting
        qubit_at = dict(zip(circuit.qubits, qubits, strict=True))
        bit_at = dict(zip(circuit.clbits, bits, strict=True))
        for instruction in circuit.data:
            operation, name = instruction.operation, instruction.operation.name
            on = [qubit_at[qubit] for qubit in instruction.qubits]
            into = [bit_at[bit] for bit in instruction.clbits]
            if getattr(operation, "_condition", None) is not None and name != "if_else":
                raise _unfollowed(name)
            if is_from(operation, "qiskit", "ControlFlowOp") and name not in _QISKIT_CONTROL_FLOW:
                raise _unfollowed(name)
            if name == "measure":
                self._recorder.store(into[0], self._recorder.measure(on[0]))
            elif name == "store":
                self._store(operation, bit_at)
            elif name == "if_else":
                taken = is_nonzero(self._word(operation.condition, bit_at))
                for block, condition in zip(operation.blocks, (taken, ~taken), strict=False):
                    if condition != ZERO:
                        with self._recorder.given(condition):
                            self.read(block, on, into, bound, depth + 1)
            elif name == "reset":
                self._recorder.reset(on[0])
            elif name == "for_loop":
                values, variable, body = operation.params
                check_operations(len(values) * len(body.data))
                for value in values:
                    inner = {**bound, variable.name: value} if variable else bound
                    self.read(body, on, into, inner, depth + 1)
            elif name == "delay" or getattr(operation, "_directive", False):
                continue
            elif (gates := _qiskit_gates(operation, on, bound)) is not None:
                self._recorder.apply(gates)
            else:
                self.read(_definition(operation), on, into, bound, depth + 1)

    def _word(self, node: Any, bit_at: Mapping[Any, int]) -> Word:
        def read(place: Any) -> Word:
            if (bits := _qiskit_bits(place, bit_at)) is not None:
                return tuple(self._recorder.bits.get(bit, ZERO) for bit in bits)
            if place not in self._variables:
                raise GenstabError("an input variable decides which gates run; give it a value")
            return self._variables[place]

        return qiskit_word(node, read)

    def _store(self, operation: Any, bit_at: Mapping[Any, int]) -> None:
        if not is_from(operation.lvalue, "qiskit", "Var"):
            raise GenstabError("a store sets part of a variable; set the whole of it")
        place, new = operation.lvalue.var, self._word(operation.rvalue, bit_at)
        if self._recorder.condition != ONE:
            new = self._recorder.assigned(self._word(operation.lvalue, bit_at), new)
        if (bits := _qiskit_bits(place, bit_at)) is None:
            self._variables[place] = new
            return
        for bit, value in zip(bits, new, strict=True):
            self._recorder.store(bit, value)


def _qiskit_bits(place: Any, bit_at: Mapping[Any, int]) -> list[int] | None:
    """The numbers of a classical bit or register, or None for a variable."""
    if is_from(place, "qiskit", "ClassicalRegister"):
        return [bit_at[bit] for bit in place]
    return [bit_at[place]] if is_from(place, "qiskit", "Clbit") else None


def _qiskit_gates(
    operation: Any, on: Sequence[int], bound: Mapping[str, int]
) -> list[cirq.Operation] | None:
    qubits = [cirq.LineQubit(qubit) for qubit in on]
    if is_from(operation, "qiskit", "UnitaryGate") and len(on) <= MAX_WIDE:
        return [cirq.MatrixGate(operation.to_matrix()).on(*qubits[::-1])]
    # A user's gate may have a standard name and another meaning.
    if getattr(operation, "_standard_gate", None) is not None:
        gate = named_gate(operation.name, len(operation.params))
        if gate and (gate.num_qubits, gate.num_parameters) == (len(on), len(operation.params)):
            return placed(gate, [_angle(p, bound) for p in operation.params], qubits).operations
    return None


def _angle(parameter: Any, bound: Mapping[str, int]) -> Angle:
    if not getattr(parameter, "parameters", None):
        return float(parameter)
    formula = parameter.sympify()
    formula = formula.subs({s: bound[s.name] for s in formula.free_symbols if s.name in bound})
    return formula if formula.free_symbols else float(formula)


def _definition(operation: Any) -> Any:
    if operation.name == "box":
        return operation.blocks[0]
    if (definition := getattr(operation, "definition", None)) is not None:
        return definition
    if is_from(operation, "qiskit", "Clifford"):
        return operation.to_circuit()
    if is_from(operation, "qiskit", "AnnotatedOperation", "PermutationGate"):
        import qiskit

        circuit = qiskit.QuantumCircuit(operation.num_qubits)
        circuit.append(operation, circuit.qubits)
        # By default the transpiler would take the qubits for fresh, and leave out final swaps.
        return qiskit.transpile(
            circuit, basis_gates=["u", "cx"], optimization_level=0, qubits_initially_zero=False
        )
    raise GenstabError(
        f"the instruction {operation.name!r} has no definition by unitary gates; remove it if it "
        "is noise, or transpile the circuit to standard gates"
    )


def _stim_length(circuit: Any) -> int:
    lengths = (
        item.repeat_count * (1 + _stim_length(item.body_copy()))
        if item.name == "REPEAT"
        else len(item.targets_copy())
        for item in circuit
    )
    return min(sum(lengths), 4 * MAX_OPERATIONS)


def _read_stim(recorder: Recorder, circuit: Any, results: list[Bit]) -> None:
    import stim

    for instruction in circuit:
        name, targets = instruction.name, instruction.targets_copy()
        if name in _STIM_NOTES:
            continue
        kind, qubits = stim.gate_data(name), [target.value for target in targets]
        if any(target.is_sweep_bit_target for target in targets):
            raise GenstabError(f"{name} depends on a sweep bit; write it as plain gates")
        if any(target.is_measurement_record_target for target in targets):
            for pair in zip(targets[::2], targets[1::2], strict=True):
                _read_stim_pair(recorder, name, pair, results)
        elif name == "MPAD":
            results += [ONE if value else ZERO for value in qubits]
        elif name in _STIM_BASES:
            for qubit, target in zip(qubits, targets, strict=True):
                recorder.store(len(results), result := recorder.measure(qubit, _STIM_BASES[name]))
                results.append(~result if target.is_inverted_result_target else result)
                if kind.is_reset:
                    recorder.reset(qubit, _STIM_BASES[name])
        elif name == "R":
            for qubit in qubits:
                recorder.reset(qubit)
        elif gate := named_gate(_STIM_NAMES.get(name, ""), 0):
            for start in range(0, len(qubits), gate.num_qubits):
                on = [cirq.LineQubit(qubit) for qubit in qubits[start : start + gate.num_qubits]]
                recorder.apply(placed(gate, (), on).operations)
        elif kind.is_unitary or kind.is_reset or name in ("SPP", "SPP_DAG"):
            alone = stim.Circuit()
            alone.append(instruction)
            _read_stim(recorder, alone.decomposed(), results)
        elif name in ("MPP", "MXX", "MYY", "MZZ"):
            raise GenstabError(
                f"{name} measures several qubits jointly, which is not unitary; "
                "give the state's checks to State.from_stabilizers"
            )
        else:
            raise GenstabError(
                f"{name} is noise, and a target state is pure; give circuit.without_noise()"
            )


def _read_stim_pair(recorder: Recorder, name: str, pair: Sequence[Any], results: list[Bit]) -> None:
    """One gate of an instruction in which some have a result for their control."""
    import stim

    controls = [target.value for target in pair if target.is_measurement_record_target]
    qubits = [target.value for target in pair if target.is_qubit_target]
    if not controls:
        _read_stim(recorder, stim.Circuit(f"{name} {qubits[0]} {qubits[1]}"), results)
    elif name not in _STIM_FEEDBACK or -min(controls) > len(results):
        raise GenstabError(f"{name} depends on a result that it cannot read; check its rec[…]")
    elif qubits:
        with recorder.given(results[controls[0]]):
            recorder.apply([_STIM_FEEDBACK[name].on(cirq.LineQubit(qubits[0]))])
