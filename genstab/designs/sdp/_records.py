"""Witnesses on a few qubits as JSON data. Reading one checks its certificate, with no solver."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._settings import as_setting
from genstab.designs._arrays import array_from_record, array_to_record
from genstab.designs._operators import observable_of
from genstab.designs.sdp._certificate import MAX_PROVED_QUBITS, OperatorCertificate, cuts_of
from genstab.designs.sdp._counterexample import refute
from genstab.designs.sdp._fidelity import SpanBound
from genstab.designs.sdp._witness import OperatorWitness
from genstab.entanglement._alpha import assume
from genstab.states._state import State
from genstab.verdict.criteria._observable import Lookup


def to_record(design: OperatorWitness | SpanBound) -> dict[str, Any]:
    proof: dict[str, Any]
    if isinstance(design, SpanBound):
        cost = design.infidelity
        proof = {"assumed_alpha": design.assumed and float(design.assumed.upper)}
    else:
        cost, roots = design.certificate.cost, design.certificate.roots
        proof = {"roots": None if roots is None else array_to_record(roots)}
    return {
        "name": design.name,
        "settings": [s if isinstance(s, str) else list(map(list, s)) for s in design.settings],
        "terms": {"I" * design.state.num_qubits: float(cost.constant), **cost.table.strings()},
        "tables": [
            {"qubits": p.qubits.tolist(), "axes": p.axes.tolist(), "values": p.values.tolist()}
            for p in cost.parts
        ],
        **proof,
    }


def from_record(state: State, data: Any) -> OperatorWitness | SpanBound:
    try:
        return _read(state, data)
    except GenstabError:
        raise
    except (KeyError, TypeError, ValueError, OverflowError):
        raise GenstabError("the saved witness is damaged; design it again") from None


def _require(condition: object) -> None:
    if not condition:
        raise ValueError


def _table(data: Any, size: int) -> Lookup:
    qubits = data["qubits"]
    axes, values = np.array(data["axes"], dtype=float), np.array(data["values"], dtype=float)
    _require(all(type(qubit) is int and 0 <= qubit < size for qubit in qubits))
    _require(0 < len(set(qubits)) == len(qubits))
    _require(axes.shape == (len(qubits), 3) and values.shape == (1 << len(qubits),))
    _require(np.abs(np.linalg.norm(axes, axis=1) - 1).max() < 1e-12)
    _require(np.abs(values).max() < 1e100)
    return Lookup(np.array(qubits), axes, values)


def _read(state: State, data: Any) -> OperatorWitness | SpanBound:
    size, name, settings = state.num_qubits, data["name"], tuple(map(as_setting, data["settings"]))
    _require(isinstance(name, str) and set(map(len, settings)) == {size})
    assumed = "roots" in data and data["roots"] is None
    _require(not data["tables"] if assumed else size <= MAX_PROVED_QUBITS)
    parts = tuple(_table(table, size) for table in data["tables"])
    cost = attrs.evolve(observable_of(data["terms"], size), parts=parts)
    _require(len(cost.table) or parts)
    if "roots" not in data:
        alpha = data["assumed_alpha"]
        return SpanBound(
            state, name, settings, cost, None if alpha is None else assume(state, alpha)
        )
    _require(size > 1)
    if assumed:
        refute(cost.affine(1, -1), state)
        return OperatorWitness(state, name, settings, OperatorCertificate(cost, None))
    roots = array_from_record(data["roots"])
    _require(roots.shape == (len(cuts_of(size)), 1 << size, 1 << size))
    return OperatorWitness(state, name, settings, OperatorCertificate(cost, roots))
