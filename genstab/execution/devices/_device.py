"""A Google processor, real or virtual: its gates, its noise, and where a state goes on it."""

from __future__ import annotations

import functools
from typing import Any

import attrs
import cirq
import networkx as nx

from genstab._errors import GenstabError
from genstab.execution.devices._chip import Chip, spelled
from genstab.execution.devices._choices import Qubits, check_qubits, choose_gates, coupler_graph
from genstab.execution.devices._error_rates import Errors
from genstab.execution.devices._google import load_virtual, read_processor
from genstab.execution.devices._origin import origin_of
from genstab.execution.devices.native._pair import NAMES, import_google, native_gate
from genstab.states._state import State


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

        Returns:
            The device, whose shots genstab's own simulator takes.

        Raises:
            GenstabError: If the name, a qubit or the gate is not known, or cirq-google is missing.
        """
        known = import_google("a virtual device").engine.list_virtual_processors()
        if str(name).lower() not in known:
            raise GenstabError(f"there is no virtual device {name!r:.60}; use {', '.join(known)}")
        name = name.lower()
        device, errors, _ = load_virtual(name)
        names = choose_gates(name, device, errors, gateset)
        return cls(name, True, names, None, check_qubits(name, device, qubits), device, errors)

    @classmethod
    def from_processor(
        cls,
        processor: Any,
        qubits: Qubits | None = None,
        *,
        gateset: str | None = None,
        sampler: cirq.Sampler | None = None,
    ) -> Device:
        """A processor of a `cirq_google` engine, with the qubits and errors of its configuration.

        Args:
            processor: What `engine.get_processor(name)` returns, or one of its configurations,
                from `processor.get_config(...)`.
            qubits: As for `virtual`.
            gateset: As for `virtual`.
            sampler: By default `processor.get_sampler()`. Another of the processor's samplers
                chooses a configuration. The shots of any other are not reported as the device's.

        Returns:
            The device, with the calibration that its configuration has now.

        Raises:
            GenstabError: If the processor, the sampler, a qubit or the gate does not fit the rest.
        """
        engine = import_google("a Google processor").engine
        configured: Any = sampler
        if hasattr(processor, "effective_device"):
            configured = processor.sampler()
            processor = configured.processor
        if not isinstance(processor, engine.AbstractProcessor):
            raise GenstabError(
                f"a {type(processor).__name__} is no cirq_google processor; "
                "give engine.get_processor(name), or pass any other sampler straight to run"
            )
        if sampler is None:
            sampler = configured = configured or processor.get_sampler()
        if not isinstance(sampler, cirq.Sampler):
            raise GenstabError(f"{sampler!r:.60} is no cirq.Sampler; give processor.get_sampler()")
        name, origin = processor.processor_id, origin_of(sampler)
        if origin.machine not in (None, name):
            raise GenstabError(
                f"the sampler is that of {origin.machine}, not of {name}; "
                "give the sampler's own processor"
            )
        device, errors = read_processor(processor, sampler if origin.machine else configured)
        local = isinstance(processor, engine.SimulatedLocalProcessor) and origin.machine is None
        return cls(
            name,
            origin.simulated or local,
            choose_gates(name, device, errors, gateset),
            sampler,
            check_qubits(name, device, qubits),
            device,
            errors,
        )

    @property
    def noise_model(self) -> cirq.NoiseModel | None:
        """The noise that a virtual device is simulated with; None if it has its own sampler."""
        return load_virtual(self.name)[2] if self.sampler is None else None

    @property
    def graph(self) -> nx.Graph:
        """A new graph of all the device's qubits, with an edge for each coupler."""
        return coupler_graph(self._device)

    def place(self, state: State) -> tuple[cirq.Qid, ...]:
        """The device's qubit for each of the state's.

        These are the qubits that the device was given, or else the state's own labels if they
        are qubits of the device and fit its couplers. Otherwise a repeatable search picks those
        with the least calibrated error for this state's gates, waits and readout. Where it would
        search, or the given qubits do not fit the state's gates, a GHZ state is prepared by a
        shallow tree of couplers in place of its own gates.

        Args:
            state: The state to place.

        Returns:
            The qubits, in the state's order. A post-selected state has its flags among them.

        Raises:
            GenstabError: The state does not fit. No SWAP gates are added to make it fit.
        """
        return chip_of(self).place(state).qubits

    def validate(self, circuit: cirq.AbstractCircuit) -> None:
        """Raise `GenstabError` unless the device runs the circuit and its noise is not flattered.

        A virtual device accepts some gates that its noise model leaves free of gate error. They
        are refused here.

        Args:
            circuit: A circuit on the device's qubits.

        Raises:
            GenstabError: With the operation that is at fault.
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

    def __repr__(self) -> str:
        kind = "virtual" if self.is_virtual else "hardware"
        if self.sampler is not None and (origin := origin_of(self.sampler)).machine is None:
            kind = origin.text
        return f"<Device {self.name}: {kind}, {len(self.graph)} qubits, {', '.join(self.gateset)}>"


def as_planned(device: Device, state: State, placement: tuple[str, ...]) -> Device:
    """The device held to a plan's qubits, unless it was given its own or lacks some of those."""
    known = {spelled(qubit): qubit for qubit in device.graph}
    if device._qubits is not None or not placement or not known.keys() >= set(placement):
        return device
    planned = tuple(known[name] for name in placement)
    return device if planned == device.place(state) else attrs.evolve(device, qubits=planned)


def chip_of(device: Device) -> Chip:
    """The qubits of the device that may be used, with their gates and errors."""
    return _chip(device, device._errors)


@functools.lru_cache(maxsize=8)
def _chip(device: Device, errors: Errors) -> Chip:
    """Kept, since placements are kept by their chip. Equal devices may differ in calibration."""
    graph, chosen = device.graph, device._qubits
    if chosen is not None:
        graph.remove_nodes_from(set(graph).difference(chosen))
    if isinstance(chosen, frozenset):
        return Chip(f"the chosen part of {device.name}", graph, device.gateset, errors)
    return Chip(device.name, graph, device.gateset, errors, chosen)
