"""A target state: a circuit on |0…0⟩, and the generators of its stabilizer group."""

from __future__ import annotations

import functools
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import cirq
import networkx as nx

from genstab._errors import GenstabError, LimitError
from genstab.algebra._display import Printer
from genstab.algebra._pauli import dependencies
from genstab.algebra._table import Array
from genstab.gates._evolution import SQRT_SWAP
from genstab.gates._exact import indices, line_operations
from genstab.graphs._layout import Edge, qubit_order
from genstab.states._amplitudes import vector_recipe
from genstab.states._families import family_masks
from genstab.states._form import Form
from genstab.states._on_graph import Gates, Layers, NumberedLayers, graph_circuit
from genstab.states._origin import Flagged, Kept
from genstab.states._projectors import Expression, projector
from genstab.states._stabilizer import GeneralizedStabilizer, Preparation
from genstab.states._synthesis import Recipe, operator_recipe
from genstab.states._vector import vector_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_QUBITS = 10_000


def _as_tuple(items: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(items)


def check_qubits(count: int) -> None:
    if count > MAX_QUBITS:
        raise LimitError(f"{count:,} qubits are past the limit of {MAX_QUBITS:,}; use fewer")


@attrs.frozen(eq=False, repr=False, slots=False)
class State:
    """A pure target state. Make one with `on_graph`, a `from_…` method or `genstab.states`.

    Two states are equal if they have the same gates, generators and flags, whatever their names.

    Attributes:
        labels: The node or Cirq qubit that each qubit stands for, in qubit order.
        name: What reports call the state.

    >>> import networkx as nx, genstab as gs
    >>> state = gs.State.on_graph(nx.path_graph(10), gate=gs.gates.SQRT_SWAP)
    >>> len(state.stabilizers[2].terms)
    16
    """

    _circuit: cirq.FrozenCircuit
    labels: tuple[Hashable, ...] = attrs.field(converter=_as_tuple)
    name: str
    _masks: tuple[int, ...] = attrs.field(converter=_as_tuple)
    _families: tuple[str, ...] = attrs.field(converter=_as_tuple)
    _unframed: tuple[int, ...] = ()
    _kept: Kept | None = None
    _layers: NumberedLayers = ()  # as `on_graph` built them, for drawing alone
    _flagged: Flagged | None = None
    _dynamic: bool = False

    def __attrs_post_init__(self) -> None:
        size = self.num_qubits
        check_qubits(size)
        if (
            not size == len(self._masks) == len(self._families) > 0
            or not all(0 < mask < 1 << size for mask in self._masks)
            or dependencies(self._masks)
        ):
            raise GenstabError("a state needs one independent generator for each of its qubits")
        operations = line_operations(self._circuit.all_operations(), size)
        object.__setattr__(self, "_circuit", cirq.FrozenCircuit(operations))

    @classmethod
    def _of(
        cls,
        recipe: Recipe,
        labels: Iterable[Hashable] | None,
        name: str,
        families: Sequence[str] | None = None,
        layers: NumberedLayers = (),
    ) -> State:
        operations, masks = recipe
        labels = range(len(masks)) if labels is None else labels
        circuit, families = cirq.FrozenCircuit(operations), families or "S" * len(masks)
        return cls(circuit, labels, name, masks, families, layers=layers)

    @classmethod
    def on_graph(
        cls,
        graph: nx.Graph,
        gate: Gates = SQRT_SWAP,
        *,
        start: str | Sequence[Any] = "singlets",
        pairs: Iterable[Edge] | None = None,
        layers: Layers | None = None,
        name: str = "state on a graph",
    ) -> State:
        """A start state on the nodes, then a gate on each edge that holds no singlet.

        Args:
            graph: Any networkx graph. `genstab.graphs.qubit_order` numbers its nodes.
            gate: One two-qubit gate; or a gate for each edge, as a mapping or as a function of
                the two nodes. None leaves an edge without a gate. A gate's first qubit is the
                first node of its edge as you wrote it, and otherwise the earlier qubit.
            start: "singlets", "plus", "zero", bits such as "0101", or one Pauli generator for
                each node.
            pairs: The edges that hold singlets; by default `genstab.graphs.pairs(graph)`.
                A node in no pair starts in |0⟩.
            layers: The order of the gates, as lists of edges or as a layer number for each edge;
                by default `genstab.graphs.layers`. An edge may recur, and may be a pair.
            name: What reports call the state.

        Returns:
            The state, with one generator for each node.

        Raises:
            GenstabError: A gate is not a two-qubit unitary, or the start, pairs or layers do not
                fit the graph.
            LimitError: The graph has over 10,000 nodes.
        """
        labels = qubit_order(graph)
        check_qubits(len(labels))
        recipe, families, order = graph_circuit(graph, gate, start, pairs, layers)
        return cls._of(recipe, labels, name, families, order)

    @classmethod
    def from_circuit(
        cls,
        circuit: cirq.AbstractCircuit | Any,
        *,
        qubits: Sequence[cirq.Qid] | None = None,
        name: str = "circuit",
    ) -> State:
        """The state that a Cirq, Qiskit or Stim circuit makes from |0…0⟩, with generators U·Zᵢ·U†.

        Final measurements are left out. A Qiskit or Stim circuit that measures only some qubits
        gives the state of those, as a file does. A circuit with mid-circuit measurements, resets
        or feed-forward gives the one state in which all its branches end, on the qubits that it
        measures last, or else on those that it has not used up. For files, see `genstab.io`.

        Args:
            circuit: The circuit.
            qubits: For a Cirq circuit, the order of its qubits, with any idle ones. By default
                they are sorted.
            name: What reports call the state.

        Returns:
            The state before the final measurements.

        Raises:
            GenstabError: The circuit has noise, or its branches end in different states.
            LimitError: It is too large, or has too many qubits for its branches to be compared.
        """
        from genstab.states._foreign import foreign_state
        from genstab.states._from_cirq import cirq_state  # These need this class.

        if isinstance(circuit, cirq.AbstractCircuit):
            return cirq_state(circuit, qubits, name)
        return foreign_state(circuit, qubits, name)

    @classmethod
    def from_vector(cls, amplitudes: Any, *, name: str = "state vector") -> State:
        """The state with these 2ⁿ amplitudes, the first qubit most significant.

        A stabilizer state gets Pauli generators. Any other gets U·Zᵢ·U†, for a unitary U that
        takes |0…0⟩ to it, and may have up to 20 qubits.

        Args:
            amplitudes: A vector whose norm is within 10⁻⁶ of 1.
            name: What reports call the state.

        Returns:
            The state, normalised.

        Raises:
            GenstabError: The amplitudes are not 2ⁿ numbers of norm 1.
            LimitError: There are too many qubits.
        """
        return cls._of(vector_recipe(amplitudes), None, name)

    @classmethod
    def from_stabilizers(
        cls, operators: Sequence[Any] | Any, *, name: str = "stabilizer state"
    ) -> State:
        """The state of n qubits that Hermitian, unitary and commuting operators fix.

        Of the operators, n must be independent; any others must agree with those before them, and
        are left out.

        Args:
            operators: Each is a string such as "-XXI", a `PauliSum`, a Pauli sum or string of
                Cirq, OpenFermion, Qiskit or Stim, or a matrix. A tableau of Cirq, Qiskit or Stim
                stands for the state that it makes from |0…0⟩.
            name: What reports call the state.

        Returns:
            The state, with these operators as its generators.

        Raises:
            GenstabError: An operator breaks a condition. The first that does is named.
            LimitError: Over 10 qubits have operators that are not all Pauli strings.
        """
        recipe, qubits = operator_recipe(operators)
        return cls._of(recipe, qubits, name)

    def postselect(self, flags: Mapping[int, int]) -> State:
        """The state of the other qubits, in the shots where these qubits show these bits in Z.

        The result remembers the whole circuit. `run` and exports measure the flags too, and
        `analyze` keeps the shots that pass. Flags that follow only Clifford gates work at any
        size, and others in a circuit of up to 20 qubits.

        Args:
            flags: For the number of each flag qubit, the bit that it must show.

        Returns:
            The state of the qubits that are not flags, in their order.

        Raises:
            GenstabError: A flag is no qubit of the state, or the flags never show these bits.
            LimitError: The state is too large to work out.

        >>> import cirq, genstab as gs
        >>> a, b, flag = cirq.LineQubit.range(3)
        >>> parity = cirq.Circuit(cirq.H(a), cirq.H(b), cirq.CX(a, flag), cirq.CX(b, flag))
        >>> print(*gs.State.from_circuit(parity).postselect({2: 1}).stabilizers, sep=", ")
        XX, -ZZ
        """
        from genstab.states._postselect import postselected  # which needs this class

        return postselected(self, flags)

    @property
    def num_qubits(self) -> int:
        """The number of qubits, which is also the number of generators."""
        return len(self.labels)

    @functools.cached_property
    def qubits(self) -> tuple[cirq.LineQubit, ...]:
        """The line qubits that `circuit` acts on."""
        return tuple(cirq.LineQubit.range(self.num_qubits))

    @functools.cached_property
    def circuit(self) -> cirq.FrozenCircuit:
        """Gates that make the state from |0…0⟩, with no flags or mid-circuit measurements."""
        return cirq.FrozenCircuit(self._preparation.numeric_operations)

    @functools.cached_property
    def graph(self) -> nx.Graph:
        """The qubits by number, with an edge wherever two share a gate."""
        graph = nx.empty_graph(self.num_qubits)
        for qubits in map(indices, self._preparation.operations):
            graph.add_edges_from((a, b) for a in qubits for b in qubits if a < b)
        return nx.freeze(graph)

    @functools.cached_property
    def stabilizers(self) -> tuple[GeneralizedStabilizer, ...]:
        """The generators. A singlet gives −XX at its first qubit's index and −ZZ at its second."""
        return tuple(GeneralizedStabilizer._lazy(self._preparation, mask) for mask in self._masks)

    def projectors(self, family: str | None = None) -> tuple[Expression, ...]:
        """The projectors (1 + S)/2 of the generators, for writing witnesses.

        Args:
            family: Only the generators that start as this operator: "XX", "YY" or "ZZ" for
                singlets, "X" for |+⟩, "Z" for |0⟩. YY is the product of XX and ZZ.

        Returns:
            The projectors, in the order of the generators.

        Raises:
            GenstabError: The state has no such family.
        """
        if family is None:
            return tuple(projector(self, 1 << index) for index in range(self.num_qubits))
        if family not in self._family_masks:
            known = ", ".join(map(repr, sorted(self._family_masks)))
            raise GenstabError(f"this state has no family {family!r}; use {known}, or none for all")
        return tuple(projector(self, mask) for mask in self._family_masks[family])

    def vector(self) -> Array:
        """Simulate the state.

        Returns:
            The 2ⁿ amplitudes, the first qubit most significant.

        Raises:
            GenstabError: A gate has symbols.
            LimitError: The state has over 24 qubits.
        """
        return vector_of(self).amplitudes.copy()

    def draw(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Draw the qubits, the starting singlets and the layers of gates.

        Args:
            path: A file to save the picture to, in the format that its suffix names.

        Returns:
            The Matplotlib figure of `genstab.plotting.plot_state`, which a notebook shows.

        Raises:
            GenstabError: If the file cannot be written.
        """
        from genstab.plotting._state import plot_state  # which needs this class

        return plot_state(self, path)

    @functools.cached_property
    def _preparation(self) -> Preparation:
        return Preparation(list(self._circuit.all_operations()), self._masks, self._unframed)

    @property
    def _form(self) -> Form:
        return self._preparation.form

    @functools.cached_property
    def _family_masks(self) -> dict[str, list[int]]:
        return family_masks(self._families, self._preparation.operations)

    @functools.cached_property
    def _hash(self) -> int:
        # Users' gates need not be hashable, so only their places count.
        return hash((self._masks, frozenset(map(indices, self._preparation.operations))))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, State):
            return NotImplemented
        return self is other or self._identity() == other._identity()

    def _identity(self) -> tuple[object, ...]:
        flags = self._flagged and (self._flagged.checks, self._flagged.whole)
        return self._masks, self._dynamic, self._circuit, flags

    def _parameter_names_(self) -> frozenset[str]:
        return self._preparation.symbols

    def _is_parameterized_(self) -> bool:
        return bool(self._preparation.symbols)

    def _resolve_parameters_(self, resolver: cirq.ParamResolver, recursive: bool) -> State:
        circuit = cirq.resolve_parameters(self._circuit, resolver, recursive)
        return attrs.evolve(self, circuit=circuit)

    def __repr__(self) -> str:
        return f"<State {self.name}: {self.num_qubits} qubits>"

    def _repr_pretty_(self, printer: Printer, cycle: bool) -> None:
        """A notebook shows the circuit too, if it fits."""
        gates, symbols = len(self._preparation.operations), sorted(self._preparation.symbols)
        printer.text(f"{self.name}: {self.num_qubits:,} qubits, {gates:,} gates")
        if symbols:
            printer.text(f", with symbols {', '.join(symbols)}")
        if self.num_qubits <= 12 and 0 < len(self._circuit) <= 20:
            lines = self._circuit.to_text_diagram(qubit_order=self.qubits).splitlines()
            if max(map(len, lines)) <= 100:
                printer.text("\n\n" + "\n".join(lines))


def unframed(state: State, qubits: Sequence[int]) -> State:
    """The same state, for data in which these qubits were measured along X, Y and Z."""
    return attrs.evolve(state, unframed=tuple(qubits))


def kept_of(state: State) -> Kept | None:
    """Where the state's qubits lie in the circuit that it was read from, if that had more."""
    return state._kept


def flagged_of(state: State) -> Flagged | None:
    """The circuit and the flags, if the state is post-selected."""
    return state._flagged


def is_dynamic(state: State) -> bool:
    """Whether the state's gates stand in for a circuit that measures in mid-circuit."""
    return state._dynamic


def masks_of(state: State) -> tuple[int, ...]:
    """For each generator, the qubits on which it is Z before the circuit."""
    return state._masks


def families_of(state: State) -> tuple[str, ...]:
    """The operator that each generator starts as."""
    return state._families


def operations_of(state: State) -> Sequence[cirq.Operation]:
    """The gates that make the state, with their symbols and exact numbers."""
    return state._preparation.operations


def state_of(recipe: Recipe, families: Sequence[str] | None = None) -> State:
    return State._of(recipe, None, "state", families)
