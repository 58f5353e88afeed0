"""A Google processor, real or virtual: its gates, its noise, and where a state goes on it."""

from __future__ import annotations

import functools
import numbers
from collections.abc import Iterable, Set
from typing import Any

import attrs
import cirq
import networkx as nx
import numpy as np

from genstab._errors import GenstabError
from genstab.devices._compile import gateset_names, preparation
from genstab.devices._error_rates import Errors
from genstab.devices._placement import Problem, embed
from genstab.devices.native._pair import NAMES, import_google, native_gate
from genstab.states._noise import Noise
from genstab.states._state import State

Qubits = Iterable[cirq.Qid | tuple[int, int]]


@attrs.frozen(repr=False)
class Device:
    """A Google processor to run on. Make one with `virtual` or `from_processor`.

    Attributes:
        name: The processor's name.
        is_virtual: Whether its shots are simulated.
        gateset: The names of the two-qubit gates that circuits use, the preferred one first.
        sampler: What takes the shots; None if genstab's own simulator does, with `noise_model`.

    >>> import genstab as gs
    >>> device = gs.Device.virtual("willow_pink")
    >>> device
    <Device willow_pink: virtual, 105 qubits, cz>
    >>> len(device.place(gs.states.ring(12)))
    12
    """

    name: str
    is_virtual: bool
    gateset: tuple[str, ...]
    sampler: cirq.Sampler | None = attrs.field(hash=False)
    _qubits: tuple[cirq.Qid, ...] | frozenset[cirq.Qid] | None
    _device: cirq.Device = attrs.field(eq=False)
    _errors: Errors = attrs.field(eq=False)

    @classmethod
    def virtual(
        cls, name: str, qubits: Qubits | None = None, *, gateset: str | None = None
    ) -> Device:
        """One of Google's virtual devices, with the noise of its published calibration. Offline.

        Args:
            name: "willow_pink", "weber" or "rainbow".
            qubits: `cirq.GridQubit`s or (row, column) pairs. A list puts the state's qubits on
                them in order; a set leaves the choice among them to `place`.
            gateset: The one two-qubit gate to use. By default, each block of the circuit takes
                whichever calibrated gate it needs fewest of.
        """
        known = import_google("a virtual device").engine.list_virtual_processors()
        if str(name).lower() not in known:
            raise GenstabError(f"there is no virtual device {name!r:.60}; use {', '.join(known)}")
        name = name.lower()
        device, errors, _ = _load_virtual(name)
        names = _choose_gates(name, device, errors, gateset)
        return cls(name, True, names, None, _check_qubits(name, device, qubits), device, errors)

    @classmethod
    def from_processor(
        cls,
        processor: Any,
        qubits: Qubits | None = None,
        *,
        gateset: str | None = None,
        sampler: cirq.Sampler | None = None,
    ) -> Device:
        """A processor of a `cirq_google` engine, with its current calibration.

        Args:
            processor: What `engine.get_processor(name)` returns.
            qubits: As for `virtual`.
            gateset: As for `virtual`.
            sampler: By default `processor.get_sampler()`. Give your own to choose a device
                configuration.
        """
        engine = import_google("a Google processor").engine
        if not isinstance(processor, engine.AbstractProcessor):
            raise GenstabError(
                f"a {type(processor).__name__} is no cirq_google processor; "
                "give engine.get_processor(name), or pass any other sampler straight to run"
            )
        name, device = processor.processor_id, processor.get_device()
        if device.metadata is None:
            raise GenstabError(f"{name} does not list its qubits; pass its sampler straight to run")
        errors = Errors.from_calibration(processor.get_current_calibration() or {})
        return cls(
            name,
            isinstance(processor, engine.SimulatedLocalProcessor),
            _choose_gates(name, device, errors, gateset),
            processor.get_sampler() if sampler is None else sampler,
            _check_qubits(name, device, qubits),
            device,
            errors,
        )

    @property
    def noise_model(self) -> cirq.NoiseModel | None:
        """The noise that a virtual device is simulated with; None if it has its own sampler."""
        return _load_virtual(self.name)[2] if self.sampler is None else None

    @property
    def graph(self) -> nx.Graph:
        """A new graph of all the device's qubits, with an edge for each coupler."""
        return _graph(self._device)

    def place(self, state: State) -> tuple[cirq.Qid, ...]:
        """The device's qubit for each of the state's.

        These are the qubits that the device was given, or else the state's own labels if they
        are qubits of the device and fit its couplers. Otherwise a repeatable search picks those
        with the least calibrated error for this state's gates and readout.

        Raises:
            GenstabError: The state does not fit. No SWAP gates are added to make it fit.
        """
        return self._placed(state)[0]

    def validate(self, circuit: cirq.AbstractCircuit) -> None:
        """Raise `GenstabError` unless the device runs the circuit and its noise is not flattered.

        A virtual device accepts some gates that its noise model leaves free of gate error. They
        are refused here.
        """
        try:
            self._device.validate_circuit(circuit)
        except ValueError as error:
            raise GenstabError(
                f"{self.name} rejects the circuit ({' '.join(str(error).split()):.120}); "
                "compile it to the device's gate set and qubits"
            ) from error
        if not self.is_virtual or not any(map(self._errors.of_gate, self.gateset)):
            return
        charged = [native_gate(name) for name in NAMES if self._errors.of_gate(name)]
        for operation in circuit.all_operations():
            gate = operation.gate
            if not isinstance(gate, cirq.PhasedXZGate | cirq.MeasurementGate) and not any(
                isinstance(gate, type(native)) for native in charged
            ):
                raise GenstabError(
                    f"the noise model of {self.name} may not charge for {operation}; "
                    f"compile to PhasedXZGate and {self.gateset[0]}"
                )

    def _equivalent_noise(self, state: State) -> Noise:
        """Depolarizing noise that spoils about as many shots as the device does, for design."""
        cost = self._placed(state)[1]
        return Noise.depolarize(min(float(f"{cost / state.num_qubits:.2g}"), 0.5))

    def _placed(self, state: State) -> tuple[tuple[cirq.Qid, ...], float]:
        """The qubits, and the errors expected in a shot."""
        graph, labels = self.graph, state.labels
        where = self.name
        if self._qubits is not None:
            graph.remove_nodes_from(set(graph).difference(self._qubits))
            where = f"the chosen part of {self.name}"
        if isinstance(self._qubits, tuple) and len(self._qubits) != state.num_qubits:
            raise GenstabError(
                f"{len(self._qubits)} qubits were listed for a state of {state.num_qubits}; "
                "list one for each, or give a set to choose from"
            )
        if state.num_qubits > len(graph):
            raise GenstabError(
                f"the state is too large: it has {state.num_qubits} qubits and {where} has "
                f"{len(graph)}; use a smaller state"
            )
        circuit = preparation(state, self.gateset)
        problem = self._errors.problem(circuit, state.qubits, self.gateset, graph)
        nodes = list(graph)
        asked = self._qubits if isinstance(self._qubits, tuple) else labels
        gap = _first_gap(problem, graph, asked)
        if isinstance(self._qubits, tuple) and gap is not None:
            a, b = gap
            raise GenstabError(
                f"qubits {labels[a]} and {labels[b]} share a gate, but {asked[a]} and {asked[b]} "
                f"have no coupler on {self.name}; list neighbours, or give a set to choose from"
            )
        if gap is None and all(qubit in graph for qubit in asked):
            sites = [nodes.index(qubit) for qubit in asked]
        else:
            sites = embed(problem, where, labels)
        return tuple(nodes[site] for site in sites), float(problem.costs(np.array([sites]))[0])

    def __repr__(self) -> str:
        kind = "virtual" if self.is_virtual else "hardware"
        return f"<Device {self.name}: {kind}, {len(self.graph)} qubits, {', '.join(self.gateset)}>"


def _first_gap(
    problem: Problem, graph: nx.Graph, qubits: tuple[Any, ...]
) -> tuple[int, int] | None:
    gaps = ((a, b) for a, b in problem.link_costs if not graph.has_edge(qubits[a], qubits[b]))
    return next(gaps, None)


@functools.cache
def _load_virtual(name: str) -> tuple[cirq.Device, Errors, cirq.NoiseModel]:
    google = import_google("a virtual device")
    noise = google.engine.load_device_noise_properties(name)
    return (
        google.engine.create_device_from_processor_id(name),
        Errors.from_calibration(google.engine.load_median_device_calibration(name), noise),
        google.NoiseModelFromGoogleNoiseProperties(noise),
    )


def _graph(device: cirq.Device) -> nx.Graph:
    """In sorted order, since Cirq's own comes from a set and would make placement vary."""
    assert device.metadata is not None
    graph = nx.empty_graph(sorted(device.metadata.qubit_set))
    graph.add_edges_from(sorted(map(sorted, device.metadata.nx_graph.edges)))
    return graph


def _choose_gates(
    name: str, device: cirq.Device, errors: Errors, wanted: str | None
) -> tuple[str, ...]:
    """The gates that the device accepts and, if it has a calibration, has calibrated."""
    accepted = []
    for edge in list(_graph(device).edges)[:1]:
        for gate in NAMES:
            try:
                device.validate_operation(native_gate(gate).on(*edge))
            except ValueError:
                continue
            accepted.append(gate)
    calibrated = [gate for gate in accepted if errors.of_gate(gate)]
    usable = calibrated or accepted
    if not usable:
        raise GenstabError(
            f"{name} takes none of the gates {', '.join(NAMES)}; pass its sampler straight to run"
        )
    if wanted is None:
        # The two signs of √iSWAP differ by one-qubit gates, so the second would never be chosen.
        return tuple(g for g in usable if g != "sqrt_iswap_inv" or "sqrt_iswap" not in usable)
    for gate in gateset_names(wanted):
        if gate not in usable:
            raise GenstabError(f"{name} has no calibrated gate {gate}; use {', '.join(usable)}")
    return gateset_names(wanted)


def _check_qubits(
    name: str, device: cirq.Device, qubits: Qubits | None
) -> tuple[cirq.Qid, ...] | frozenset[cirq.Qid] | None:
    if qubits is None:
        return None
    graph = _graph(device)
    chosen: list[cirq.Qid] = []
    for qubit in (
        qubits if isinstance(qubits, Iterable) and not isinstance(qubits, str) else [qubits]
    ):
        found: Any = qubit
        if isinstance(qubit, tuple | list) and len(qubit) == 2:
            whole = all(isinstance(number, numbers.Integral) for number in qubit)
            found = cirq.GridQubit(*map(int, qubit)) if whole else qubit
        if found not in graph:
            raise GenstabError(
                f"{qubit!r:.60} is no qubit of {name}; give a list of its cirq.GridQubits or "
                f"(row, column) pairs, such as {min(graph)}"
            )
        if found in chosen:
            raise GenstabError(f"the qubit {found} is listed twice; list each once")
        chosen.append(found)
    return frozenset(chosen) if isinstance(qubits, Set) else tuple(chosen)
