"""What STATE and --gate name."""

import math
import os
import re
from collections.abc import Callable
from typing import Any

import cirq

from genstab._errors import GenstabError, LimitError
from genstab.cli._parser import GATES, STATES
from genstab.cli._values import number
from genstab.gates._evolution import SQRT_ISWAP, SQRT_SWAP
from genstab.io._load import load
from genstab.measurement._outcomes import brief
from genstab.states import _catalogue
from genstab.states._state import MAX_QUBITS, State

_SHAPES: dict[str, tuple[Callable[..., State], str]] = {
    "chain": (_catalogue.chain, "N"),
    "ring": (_catalogue.ring, "N"),
    "grid": (_catalogue.grid, "RxC"),
    "ghz": (_catalogue.ghz, "N"),
    "cluster": (_catalogue.cluster, "N or cluster:RxC"),
    "w": (_catalogue.w, "N"),
    "dicke": (_catalogue.dicke, "N,K"),
}
_TAKE_A_GATE = ("chain", "ring", "grid")
_GATES = {
    "sqrt_swap": SQRT_SWAP,
    "sqrt_iswap": SQRT_ISWAP,
    "swap": cirq.SWAP,
    "iswap": cirq.ISWAP,
    "cz": cirq.CZ,
    "syc": cirq.FSimGate(math.pi / 2, math.pi / 6),
}
_TAKE_A_POWER = ("swap", "iswap", "cz")
_MAX_POWER = 100


def read_gate(text: str) -> cirq.Gate:
    name, colon, power = text.strip().lower().partition(":")
    name = name.replace("-", "_")
    if name in _GATES and not colon:
        return _GATES[name]
    if name in _TAKE_A_POWER and (value := number(power)) is not None and abs(value) <= _MAX_POWER:
        gate: cirq.Gate = _GATES[name] ** float(value)
        return gate
    raise GenstabError(f"there is no gate {brief(text)}; use one like {GATES}")


def _gates_for(name: str, gate: str | None) -> list[cirq.Gate]:
    """The further argument, if any, that --gate gives a state of the catalogue."""
    if gate is None:
        return []
    if name not in _TAKE_A_GATE:
        raise GenstabError(f"{name} has no gate to choose; leave --gate out")
    return [read_gate(gate)]


def read_target(text: str, gate: str | None, *also: type) -> Any:
    """A named state, or a file that holds a state or one of the other types."""
    name, colon, size = text.strip().lower().partition(":")
    if name in _SHAPES and not (os.path.isfile(text) or re.search(r"[\\/]", size)):
        gates = _gates_for(name, gate)
        return _SHAPES[name][0](*_read_size(name, size), *gates)
    if not os.path.exists(text):
        what = "state" if colon or not re.search(r"[.\\/]", text) else "file"
        raise GenstabError(
            f"there is no {what} {text[:200]!r}; give a file's path, or one like {STATES}"
        )
    if gate is not None:
        raise GenstabError(f"{text} holds its own gates; leave --gate out")
    return load(text, (State, *also))


def read_family(name: str, gate: str | None) -> Callable[[int], State]:
    """A catalogue name as a function of the number of qubits."""
    gates = _gates_for(name, gate)
    make, usage = _SHAPES[name]

    def family(size: int) -> State:
        if usage == "RxC":
            return make(*_squarest(size), *gates)
        return make(size, size // 2) if usage == "N,K" else make(size, *gates)

    family.__name__ = name
    return family


def _squarest(size: int) -> tuple[int, int]:
    """Rows, and an even number of columns, neither over twice the other."""
    shapes = [
        (size // columns, columns) for columns in range(2, size + 1, 2) if size % columns == 0
    ]
    if not (fair := [shape for shape in shapes if max(shape) <= 2 * min(shape)]):
        raise GenstabError(f"no grid that is nearly square has {size} qubits; take another size")
    return min(fair, key=lambda shape: (max(shape), shape))


def _read_size(name: str, text: str) -> list[int]:
    sides, usage = re.split("," if name == "dicke" else "[x×]", text), _SHAPES[name][1]
    allowed = {1} if usage == "N" else {2} if usage in ("RxC", "N,K") else {1, 2}
    if len(sides) not in allowed or not all(re.fullmatch("[0-9]+", side) for side in sides):
        raise GenstabError(
            f"{brief(text)} is not a size for {name}; write {name}:{usage}, in numbers of qubits"
        )
    if max(map(len, sides)) > 18:
        raise LimitError(f"that size is past the limit of {MAX_QUBITS:,} qubits; use fewer")
    return list(map(int, sides))
