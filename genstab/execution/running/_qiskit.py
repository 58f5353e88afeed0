"""Taking shots on a Qiskit backend."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import cirq
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._settings import Setting
from genstab.algebra._table import Array
from genstab.execution.devices._chip import Chip
from genstab.execution.devices._circuits import KEY, MeasurementCircuit
from genstab.execution.devices._compile import preparation
from genstab.execution.devices._ghz import Tree, ghz_turns, tree_in
from genstab.execution.devices._origin import origin_of
from genstab.execution.running._backends import checked
from genstab.measurement._outcomes import parse_bits
from genstab.states._state import State

MAX_REPETITIONS = 2000
"""Aer seeds shot k of circuit c with seed + 2113·c + k, so more would repeat the next circuit's."""


@attrs.frozen
class QiskitBackend:
    """A `MeasurementCircuit` that was transpiled once, with parameters in its last layer.

    Attributes:
        layout: The backend's qubits on which the state's qubits start.
    """

    measurement: MeasurementCircuit
    backend: Any
    circuit: Any
    layout: tuple[int, ...]

    @property
    def measured(self) -> tuple[int, ...]:
        """The backend's qubit for each bit. Routing may have moved it from its start."""
        index = {
            self.circuit.find_bit(step.clbits[0]).index: self.circuit.find_bit(step.qubits[0]).index
            for step in self.circuit.data
            if step.name == "measure"
        }
        return tuple(qubit for _, qubit in sorted(index.items()))

    def details(self) -> dict[str, str | int]:
        details: dict[str, str | int] = {
            "qubits": len(self.layout),
            "two_qubit_gates": self.circuit.num_nonlocal_gates(),
            # A turn about Z is only a change of frame on these machines.
            "depth": self.circuit.depth(lambda step: step.name not in ("measure", "rz", "barrier")),
        }
        configuration = getattr(self.backend, "configuration", lambda: None)()
        if cells := getattr(configuration, "coords", None):
            places = (cells[qubit] for qubit in self.measured)
            details["coordinates"] = " ".join(f"{round(y)},{round(x)}" for x, y in places)
        return details

    def points(self, settings: Sequence[Setting], flips: Array) -> Array:
        """[point, parameter]: the values for the circuit's parameters."""
        values = self.measurement.values(settings, flips)
        return np.column_stack([values[symbol.name] for symbol in self.circuit.parameters])

    def sample(
        self, settings: Sequence[Setting], flips: Array, shots: Array, rng: np.random.Generator
    ) -> Array:
        (repetitions,) = set(shots.tolist())
        points = self.points(settings, flips)
        step = self.backend.max_circuits or len(points)
        parts = [
            part
            for k in range(0, len(points), step)
            for part in self._take(points[k : k + step], repetitions, int(rng.integers(1 << 62)))
        ]
        bits = checked(parts, (len(points), repetitions, flips.shape[1]), self.backend.name)
        return bits.reshape(-1, flips.shape[1])[:, ::-1]

    def _take(self, points: Array, shots: int, seed: int) -> list[Array]:
        # A simulator's own seed would give every job the same random numbers.
        seeded = origin_of(self.backend).simulated or hasattr(
            self.backend.options, "seed_simulator"
        )
        circuits = [self.circuit.assign_parameters(point) for point in points]
        job = self.backend.run(
            circuits, shots=shots, **({"seed_simulator": seed} if seeded else {})
        )
        result = job.result()
        return [
            np.repeat(parse_bits(list(tally), len(self.layout)), list(tally.values()), axis=0)
            for tally in map(result.get_counts, range(len(circuits)))
        ]


def laid_out(state: State, backend: Any, saved: Mapping[str, Any]) -> tuple[QiskitBackend, Tree]:
    """The state on the backend, as a checkpoint has `saved` it if that fits, and its GHZ tree."""
    layout = None
    if re.fullmatch(r"\d{1,9}( \d{1,9})*", text := str(saved.get("layout"))):
        earlier = list(map(int, text.split()))
        fits = len(set(earlier)) == len(earlier) == state.num_qubits
        layout = earlier if fits and max(earlier) < (backend.num_qubits or len(earlier)) else None
    placed = None
    if ghz_turns(state) is not None and (chip := Chip.of_backend(backend)) is not None:
        if layout is None:
            placed = chip.grow(state)
        elif tree := tree_in(saved):
            placed = chip.on(state, list(map(cirq.LineQubit, layout)), tree)
    if placed is None:
        measurement = MeasurementCircuit(preparation(state, "cz"), state.qubits)
        return transpiled(measurement, backend, layout), ()
    qubits: Any = placed.qubits
    measurement = MeasurementCircuit(placed.circuit, qubits)
    return transpiled(measurement, backend, [qubit.x for qubit in qubits]), placed.tree


def transpiled(
    measurement: MeasurementCircuit, backend: Any, layout: Sequence[int] | None
) -> QiskitBackend:
    """Compile a circuit of CZ and one-qubit gates. Without a layout, Qiskit picks one."""
    import qiskit

    size = len(measurement.qubits)
    if size > (backend.num_qubits or size):
        raise GenstabError(
            f"the state is too large: it has {size} qubits and {backend.name} has "
            f"{backend.num_qubits}; use a smaller state"
        )
    circuit = qiskit.QuantumCircuit(
        qiskit.QuantumRegister(size), qiskit.ClassicalRegister(size, KEY)
    )
    index = {qubit: number for number, qubit in enumerate(measurement.qubits)}
    for operation in measurement.preparation.all_operations():
        qubits = [index[qubit] for qubit in operation.qubits]
        if operation.gate == cirq.CZ:
            circuit.cz(*qubits)
        else:
            before, turn, after = cirq.deconstruct_single_qubit_matrix_into_angles(
                cirq.unitary(operation)
            )
            circuit.u(turn, after, before, *qubits)
    for qubit in range(size):
        x, a = (qiskit.circuit.Parameter(f"{letter}{qubit}") * np.pi for letter in "xa")
        circuit.u(x, 0, np.pi / 2 - a, qubit)
    circuit.measure(range(size), range(size))

    # Aer builds its target anew whenever it is asked, and a real backend has passes of its own.
    where = {"target": backend.target} if origin_of(backend).simulated else {"backend": backend}

    def compiled(start: Sequence[int] | None) -> Any:
        try:
            return qiskit.transpile(
                circuit, initial_layout=start, optimization_level=2, seed_transpiler=0, **where
            )
        except qiskit.exceptions.QiskitError as error:
            raise GenstabError(
                f"Qiskit cannot compile this state for {backend.name} "
                f"({' '.join(str(error).split()):.120}); use a smaller state or another backend"
            ) from error

    if layout is None:
        found = compiled(None).layout
        layout = range(size) if found is None else found.initial_index_layout(filter_ancillas=True)
    # Always from a given layout, so that a resumed run is routed just as its first part was.
    native = compiled(list(layout))
    native.global_phase = 0  # Aer cannot bind a phase that holds parameters.
    return QiskitBackend(measurement, backend, native, tuple(layout))
