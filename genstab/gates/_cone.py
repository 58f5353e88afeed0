"""Walking a circuit along a light cone."""

import heapq
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence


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
