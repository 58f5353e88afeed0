"""The searched order of a wide circuit's blocks."""

import genstab as gs
from genstab.numerics.simulation import _order


def cost_of(supports, order):
    """Σ 2^(qubits alive), after checking that each qubit's blocks keep their order."""
    assert sorted(order) == list(range(len(supports)))
    turns = {}
    for turn, block in enumerate(order):
        for qubit in supports[block]:
            turns.setdefault(qubit, []).append((block, turn))
    assert all(line == sorted(line) for line in turns.values())
    spans = [(line[0][1], line[-1][1]) for line in turns.values()]
    return sum(2 ** sum(a <= turn <= b for a, b in spans) for turn in range(len(order)))


def test_the_search_finds_a_cheaper_valid_order(monkeypatch):
    supports = [block.qubits for block in gs.states.grid(8, 8)._form.circuit_blocks]
    searched = _order.narrow_order(supports, 64, 24)
    monkeypatch.setattr(_order, "_WIDE", 99)
    assert cost_of(supports, searched) < cost_of(supports, _order.narrow_order(supports, 64, 24))
