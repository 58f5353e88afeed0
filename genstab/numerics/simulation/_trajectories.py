"""Exact sampling along the light cone, with all shots in one batch.

Each shot is a quantum trajectory over the qubits that are alive. The batch is an array
[real or imaginary part, amplitude, column]. Shots with the same history so far share a column, so
a wide circuit is simulated once up to its first random event, not once a shot.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from genstab._errors import LimitError
from genstab.algebra._table import Array
from genstab.algebra._tensor import on_zeros
from genstab.gates._fusion import Channel, canonical
from genstab.numerics.simulation._channels import blocks_and_tails
from genstab.numerics.simulation._events import Batch, KrausStep, Meter, split
from genstab.numerics.simulation._order import narrow_order

MAX_WIDTH = 24
MAX_WORK = 1e11
"""Amplitude updates for one request: some ten minutes."""

_FREE_WIDTH = 8
"""Up to this width the work is a small multiple of the output, and is never refused."""

_FREE_INPUTS = 32
"""A gate with up to this many columns takes about one pass over memory, and a wider one more."""


class Detector(NamedTuple):
    """What one qubit measures: setting s reads ±1 with mean ⟨observables[choice[s]]·(I, X, Y, Z)⟩.

    A short or shifted observable is a noisy measurement.
    """

    observables: Array
    choice: Array


class _Step(NamedTuple):
    """A block (`gate`, with fresh qubits' inputs fixed at 0) or the measurement of `qubit`."""

    axes: tuple[int, ...]  # the transposition that brings the step's qubits to the front
    width: int
    gate: KrausStep | None
    qubit: int = -1


def distinct_rows(table: Array) -> tuple[Array, Array]:
    """The distinct rows, and each row's index among them. Quicker than `np.unique` on an axis."""
    rows = np.ascontiguousarray(table).view(f"V{table.itemsize * table.shape[1]}")[:, 0]
    _, first, inverse = np.unique(rows, return_index=True, return_inverse=True)
    return table[first], inverse


class Trajectories:
    """A circuit from |0...0⟩, fused and ordered for sampling.

    Raises:
        LimitError: If more than `MAX_WIDTH` qubits would be alive at once.
    """

    def __init__(self, channels: Iterable[Channel], num_qubits: int) -> None:
        blocks, self._tails = blocks_and_tails(channels, num_qubits)
        order = narrow_order([block.qubits for block in blocks], num_qubits, MAX_WIDTH)
        if order is None:
            raise LimitError(
                f"the circuit is too wide to simulate: more than {MAX_WIDTH} qubits are entangled "
                "and unmeasured at once; use a narrower or shallower state, or another sampler"
            )
        self._steps = _steps([blocks[index] for index in order])
        widths = np.array([step.width for step in self._steps] + [0])
        self.width = int(widths.max())
        # Rounding could make an impossible outcome once in 10⁷ shots, which only noise hides.
        noisy = any(len(block.kraus) > 1 for block in blocks)
        self._precision = np.float32 if noisy and self.width > _FREE_WIDTH else np.float64
        # Columns in a batch: few enough to stay in the cache, enough to fill numpy's inner loop.
        ahead = np.maximum.accumulate(widths[::-1])[::-1]
        self._capacity = np.maximum((1 << 16) >> ahead, np.clip((1 << 20) >> ahead, 1, 256))

    def work(self, shots: int, bases: int) -> int:
        """A bound on the amplitude updates for these shots, with up to `bases` axes a qubit."""
        work, columns = 0, 1
        for step in self._steps:
            inputs = 1 if step.gate is None else step.gate.kraus.shape[2]
            work += (columns << step.width) * max(inputs // _FREE_INPUTS, 1)
            branches = 2 * bases if step.gate is None else len(step.gate.kraus)
            columns = min(shots, columns * branches)
        return work

    def check(self, shots: int, bases: int, max_work: float = MAX_WORK) -> None:
        """Refuse shots that would take too long."""
        if self.width > _FREE_WIDTH and (work := self.work(shots, bases)) > max_work:
            raise LimitError(
                f"the circuit is too wide to simulate {shots:,} shots: {self.width} qubits at once "
                f"take {work:.1e} amplitude updates, past the limit of {max_work:.0e}; "
                "use fewer shots, a narrower state, or another sampler"
            )

    def sample(self, readouts: Sequence[Detector], shots: Array, rng: np.random.Generator) -> Array:
        """Bits [sum(shots), qubit]: `shots[s]` rows for each setting s in turn."""
        setting = np.repeat(np.arange(len(shots)), shots)
        bits = np.empty((len(readouts), len(setting)), dtype=np.uint8)
        if not bits.size:
            return bits.T
        # glibc hands memory back past twice the largest block that it has freed, and fetching it
        # again at every step costs a third of the time. This block is never touched.
        np.empty(30 << 20, dtype=np.uint8)
        meters = [
            Meter(readout.observables @ tail, readout.choice)
            for readout, tail in zip(readouts, self._tails, strict=True)
        ]
        nothing = np.array([[[1]], [[0]]], self._precision)
        start = Batch(nothing, np.arange(len(setting)), np.zeros_like(setting))
        stack: list[tuple[int, Callable[[], Batch]]] = [(0, lambda: start)]
        while stack:
            index, make = stack.pop()
            batch, step = make(), self._steps[index]
            count = batch.amplitudes.shape[-1]
            tensor = batch.amplitudes.reshape(*[2] * (len(step.axes) - 1), count)
            size = 2 if step.gate is None else step.gate.kraus.shape[2]
            front = tensor.transpose(step.axes).reshape(2, size, -1, count)
            if step.gate is None:
                meter = meters[step.qubit]
                events, collapse = meter.measure(front, batch, setting[batch.shots], rng)
                bits[step.qubit, batch.shots] = meter.report(events, rng)
            elif len(step.gate.kraus) > 1:
                events, collapse = step.gate.jump(front, batch, rng)
            else:
                moved = step.gate.apply(front)
                stack.append((index + 1, partial(Batch, moved, batch.shots, batch.column)))
                continue
            if index + 1 < len(self._steps):
                pieces = split(batch, events, collapse, self._capacity[index + 1])
                stack += [(index + 1, piece) for piece in pieces]
        return np.ascontiguousarray(bits.T)


def _steps(blocks: Sequence[Channel]) -> list[_Step]:
    last = {q: index for index, block in enumerate(blocks) for q in block.qubits}
    steps = []
    alive: list[int] = []

    def to_front(qubits: Sequence[int]) -> tuple[tuple[int, ...], list[int]]:
        rest = [q for q in alive if q not in qubits]
        return (0, *(1 + alive.index(q) for q in [*qubits, *rest]), 1 + len(alive)), rest

    for index, (qubits, kraus) in enumerate(blocks):
        gate = KrausStep(canonical(on_zeros(kraus, [q in alive for q in qubits])))
        axes, rest = to_front([q for q in qubits if q in alive])
        alive = [*qubits, *rest]
        steps.append(_Step(axes, len(alive), gate))
        for qubit in qubits:
            if last[qubit] == index:
                axes, alive = to_front([qubit])
                steps.append(_Step(axes, len(alive) + 1, None, qubit))
    return steps
