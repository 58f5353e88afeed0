"""Named states. Each is built from the public constructors, and gets no special treatment."""

import math
import numbers
from typing import Any

import cirq
import networkx as nx
import sympy

from genstab._errors import GenstabError, LimitError
from genstab.gates._evolution import SQRT_SWAP
from genstab.states._on_graph import Gates
from genstab.states._state import State, check_qubits

_MAX_DICKE_GATES = 20_000


def _check_size(what: str, size: int, least: int, even: bool = False) -> None:
    if not isinstance(size, numbers.Integral) or size < least:
        raise GenstabError(f"{what} needs at least {least} qubits, not {size}; use {least} or more")
    check_qubits(size)
    if even and size % 2:
        raise GenstabError(
            f"{what} needs an even number of qubits, not {size}; use {size - 1} or {size + 1}"
        )


def _named(text: str, gate: Gates) -> str:
    if not isinstance(gate, cirq.Gate):
        return f"{text} with a gate for each edge"
    name = str(gate)
    brief = name if len(name) <= 40 and name.isprintable() else f"the gate {type(gate).__name__}"
    return text if gate == SQRT_SWAP else f"{text} with {brief}"


def chain(num_qubits: int, gate: Gates = SQRT_SWAP) -> State:
    """Singlets on (0, 1), (2, 3), …, then the gate on (1, 2), (3, 4), ….

    Args:
        num_qubits: An even number, from 2.
        gate: As for `State.on_graph`; √SWAP by default.

    Returns:
        The state, named such as "chain:10".

    Raises:
        GenstabError: If the number is odd or too small.
        LimitError: Past 10,000 qubits.

    >>> import genstab as gs
    >>> gs.states.chain(10)
    <State chain:10: 10 qubits>
    """
    _check_size("a chain of singlets", num_qubits, 2, even=True)
    return State.on_graph(nx.path_graph(num_qubits), gate, name=_named(f"chain:{num_qubits}", gate))


def ring(num_qubits: int, gate: Gates = SQRT_SWAP) -> State:
    """The chain, with one more gate on (n − 1, 0).

    Args:
        num_qubits: An even number, from 4.
        gate: As for `State.on_graph`; √SWAP by default.

    Returns:
        The state, named such as "ring:8".

    Raises:
        GenstabError: If the number is odd or too small.
        LimitError: Past 10,000 qubits.

    >>> import genstab as gs
    >>> gs.states.ring(8).stabilizers[0].support
    (0, 1, 2, 7)
    """
    _check_size("a ring of singlets", num_qubits, 4, even=True)
    links = [(qubit, (qubit + 1) % num_qubits) for qubit in range(1, num_qubits, 2)]
    name = _named(f"ring:{num_qubits}", gate)
    return State.on_graph(nx.cycle_graph(num_qubits), gate, layers=[links], name=name)


def grid(rows: int, columns: int, gate: Gates = SQRT_SWAP) -> State:
    """A chain in each row, then gates between rows (0, 1), (2, 3), …, then rows (1, 2), ….

    Args:
        rows: From 1.
        columns: An even number, from 2.
        gate: As for `State.on_graph`; √SWAP by default.

    Returns:
        The state, with the labels (row, column).

    Raises:
        GenstabError: If a side is too small, or the columns are odd in number.
        LimitError: Past 10,000 qubits.

    >>> import genstab as gs
    >>> gs.states.grid(2, 4).labels[:5]
    ((0, 0), (0, 1), (0, 2), (0, 3), (1, 0))
    """
    _check_size("each column of a grid", rows, 1)
    _check_size("each row of a grid", columns, 2, even=True)
    check_qubits(rows * columns)
    along = [
        [((r, c), (r, c + 1)) for r in range(rows) for c in range(first, columns - 1, 2)]
        for first in (0, 1)
    ]
    across = [
        [((r, c), (r + 1, c)) for r in range(first, rows - 1, 2) for c in range(columns)]
        for first in (0, 1)
    ]
    return State.on_graph(
        nx.grid_2d_graph(rows, columns),
        gate,
        pairs=along[0],
        layers=[along[1], *across],
        name=_named(f"grid:{rows}x{columns}", gate),
    )


def ghz(num_qubits: int) -> State:
    """(|0…0⟩ + |1…1⟩)/√2, made by a line of CNOTs.

    Args:
        num_qubits: From 2.

    Returns:
        The state, named such as "ghz:3".

    Raises:
        GenstabError: If there are fewer than 2 qubits.
        LimitError: Past 10,000 qubits.

    >>> import genstab as gs
    >>> [str(stabilizer) for stabilizer in gs.states.ghz(3).stabilizers]
    ['XXX', 'ZZI', 'IZZ']
    """
    _check_size("a GHZ state", num_qubits, 2)
    qubits = cirq.LineQubit.range(num_qubits)
    circuit = cirq.Circuit(cirq.H(qubits[0]), map(cirq.CNOT, qubits, qubits[1:]))
    return State.from_circuit(circuit, name=f"ghz:{num_qubits}")


def graph_state(graph: nx.Graph) -> State:
    """|+…+⟩, then CZ on each edge.

    Args:
        graph: Simple and undirected, with a node for each qubit.

    Returns:
        The state, with the nodes as labels.

    Raises:
        GenstabError: If the graph is empty, or is not simple and undirected.
        LimitError: Past 10,000 qubits.

    >>> import networkx as nx, genstab as gs
    >>> print(gs.states.graph_state(nx.star_graph(3)).stabilizers[0])
    XZZZ
    """
    return State.on_graph(graph, cirq.CZ, start="plus", name="graph state")


def cluster(rows: int, columns: int | None = None) -> State:
    """The graph state of a line of qubits or, given both numbers, of a square grid.

    Args:
        rows: The length of the line, or the rows of the grid.
        columns: The columns of the grid; None for a line.

    Returns:
        The state, named such as "cluster:4" or "cluster:5x6".

    Raises:
        GenstabError: If there are fewer than 2 qubits.
        LimitError: Past 10,000 qubits.

    >>> import genstab as gs
    >>> print(gs.states.cluster(4).stabilizers[1])
    ZXZI
    """
    if columns is None:
        _check_size("a cluster state", rows, 2)
        graph, name = nx.path_graph(rows), f"cluster:{rows}"
    else:
        for side in (rows, columns):
            _check_size("each side of a cluster state", side, 1)
        _check_size("a cluster state", rows * columns, 2)
        graph, name = nx.grid_2d_graph(rows, columns), f"cluster:{rows}x{columns}"
    return State.on_graph(graph, cirq.CZ, start="plus", name=name)


def weighted_graph_state(graph: nx.Graph, weight: str = "weight") -> State:
    """|+…+⟩, then diag(1, 1, 1, exp(iφ)) on each edge, with φ in radians its `weight` attribute.

    Args:
        graph: Simple and undirected, with a node for each qubit.
        weight: The attribute that holds the angles, as numbers or sympy expressions.

    Returns:
        The state, with the nodes as labels.

    Raises:
        GenstabError: If an edge has no angle, or the graph is empty or not simple.
        LimitError: Past 10,000 qubits.

    >>> import math, networkx as nx, genstab as gs
    >>> graph = nx.Graph([(0, 1, {"weight": math.pi / 2})])
    >>> print(gs.states.weighted_graph_state(graph).stabilizers[0])
    1/2 XI + 1/2 XZ + 1/2 YI - 1/2 YZ
    """

    def gate(u: Any, v: Any) -> cirq.Gate:
        angle = graph.edges[u, v].get(weight)
        if not isinstance(angle, numbers.Real | sympy.Expr):
            raise GenstabError(f"the edge {(u, v)!r} has no {weight!r}; set it to an angle")
        return cirq.CZ ** (angle / (sympy.pi if isinstance(angle, sympy.Expr) else math.pi))

    return State.on_graph(graph, gate, start="plus", name="weighted graph state")


def w(num_qubits: int) -> State:
    """The equal superposition of the strings with one 1, made by a line of Givens rotations.

    Args:
        num_qubits: From 2.

    Returns:
        The state, named such as "w:3".

    Raises:
        GenstabError: If there are fewer than 2 qubits.
        LimitError: Past 10,000 qubits.

    >>> import genstab as gs
    >>> (abs(gs.states.w(3).vector()) ** 2).round(3).tolist()
    [0.0, 0.333, 0.333, 0.0, 0.333, 0.0, 0.0, 0.0]
    """
    _check_size("a W state", num_qubits, 2)
    qubits = cirq.LineQubit.range(num_qubits)
    circuit = cirq.Circuit(
        cirq.X(qubits[0]),
        (
            cirq.givens(-math.acos((num_qubits - k) ** -0.5)).on(qubits[k], qubits[k + 1])
            for k in range(num_qubits - 1)
        ),
    )
    return State.from_circuit(circuit, name=f"w:{num_qubits}")


def dicke(num_qubits: int, ones: int) -> State:
    """The equal superposition of the strings with this many 1s.

    The circuit is that of Bärtschi and Eidenbenz (arXiv:1904.07358).

    Args:
        num_qubits: From 2.
        ones: From 1 to `num_qubits` − 1.

    Returns:
        The state, named such as "dicke:4,2".

    Raises:
        GenstabError: If either number is out of its range.
        LimitError: If the circuit would have over 20,000 gates.

    >>> import genstab as gs
    >>> (abs(gs.states.dicke(3, 2).vector()) ** 2).round(3).tolist()
    [0.0, 0.0, 0.0, 0.333, 0.0, 0.333, 0.333, 0.0]
    """
    _check_size("a Dicke state", num_qubits, 2)
    if not isinstance(ones, numbers.Integral) or not 0 < ones < num_qubits:
        raise GenstabError(
            f"a Dicke state of {num_qubits} qubits cannot have {ones!r} ones; "
            f"use from 1 to {num_qubits - 1}"
        )
    qubits, few = cirq.LineQubit.range(num_qubits), min(ones, num_qubits - ones)
    if few * (num_qubits - few) > _MAX_DICKE_GATES:
        raise LimitError(
            f"that Dicke state takes over {_MAX_DICKE_GATES:,} gates; use fewer qubits or ones"
        )
    operations = list(cirq.X.on_each(qubits[-few:]))
    # The first `size` qubits end in a run of 1s. Their last keeps its 1, or hands it to the front.
    for size in range(num_qubits, 1, -1):
        for run in range(max(1, few - num_qubits + size), min(few, size - 1) + 1):
            turn = cirq.givens(math.acos(math.sqrt(run / size)))
            move = turn.on(qubits[size - 1 - run], qubits[size - 1])
            operations.append(move if run == 1 else move.controlled_by(qubits[size - run]))
    if few < ones:
        operations += cirq.X.on_each(qubits)
    return State.from_circuit(cirq.Circuit(operations), name=f"dicke:{num_qubits},{ones}")
