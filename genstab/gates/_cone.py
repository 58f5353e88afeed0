"""Walking a circuit along a light cone, and writing a cone so that equal ones look equal."""

import heapq
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

from genstab.algebra._table import Array

_Kind = TypeVar("_Kind")


class Wiring:
    """Which gates of a circuit sit on each qubit."""

    def __init__(self, gate_qubits: Iterable[Sequence[int]]) -> None:
        self._qubits = list(gate_qubits)
        self.on_qubit: dict[int, list[int]] = defaultdict(list)
        for index, qubits in enumerate(self._qubits):
            for qubit in qubits:
                self.on_qubit[qubit].append(index)

    def cone(self, start: Iterable[int], is_active: Callable[[int], bool]) -> Iterator[int]:
        """The gates that an operator on `start` meets, in order.

        The caller applies each gate before taking the next. `is_active` then tells whether the
        operator acts on a qubit, so that the cone follows it and not the mere wiring.
        """
        waiting: list[int] = []

        def follow(qubit: int, after: int) -> None:
            gates = self.on_qubit.get(qubit, [])
            if (place := bisect_right(gates, after)) < len(gates):
                heapq.heappush(waiting, gates[place])

        for qubit in start:
            follow(qubit, -1)
        done = -1
        while waiting:
            if (index := heapq.heappop(waiting)) > done:
                yield (done := index)
                for qubit in filter(is_active, self._qubits[index]):
                    follow(qubit, index)


def kinds_of(matrices: Iterable[Array]) -> list[int]:
    """A number for each matrix, which those with the very same entries share."""
    known: dict[bytes, int] = {}
    # Adding 0 turns −0 into 0.
    return [known.setdefault((matrix + 0.0).tobytes(), len(known)) for matrix in matrices]


def relabelled(
    start: Iterable[int], gates: Sequence[tuple[Sequence[int], _Kind]], *, ascending: bool = False
) -> tuple[dict[int, int], tuple[tuple[tuple[int, ...], _Kind], ...]]:
    """A cone with its qubits numbered from 0, so that equal local problems are solved once.

    Args:
        start: The qubits from which the cone spreads.
        gates: The qubits of each gate in the cone, and what tells its matrix from others.
        ascending: Whether the numbers keep the qubits' order. If not, they go as the qubits come
            up, so that labels make no difference at all.

    Returns:
        Each qubit's number, in the order of the numbers; and the gates on those numbers.
    """
    met = dict.fromkeys([*start, *[qubit for qubits, _ in gates for qubit in qubits]])
    number = {qubit: index for index, qubit in enumerate(sorted(met) if ascending else met)}
    return number, tuple([(tuple([number[q] for q in qubits]), kind) for qubits, kind in gates])
