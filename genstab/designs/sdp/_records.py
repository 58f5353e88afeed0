"""A cost on a few qubits, in Pauli terms and tables, as it is saved and as it is digested."""

from collections.abc import Iterator

import attrs
import numpy as np
from numpy.typing import ArrayLike

from genstab.designs._operators import observable_of
from genstab.designs._record import Record
from genstab.verdict.criteria._observable import Lookup, Observable


def cost_to_record(cost: Observable) -> dict[str, object]:
    return {
        "terms": {"I" * cost.table.num_qubits: float(cost.constant), **cost.table.strings()},
        "tables": [
            {"qubits": p.qubits.tolist(), "axes": p.axes.tolist(), "values": p.values.tolist()}
            for p in cost.parts
        ],
    }


def cost_from_record(record: Record, size: int) -> Observable:
    parts = tuple(_table(table, size) for table in record["tables"])
    cost = attrs.evolve(observable_of(record["terms"].data, size), parts=parts)
    record.require(len(cost.table) or parts, "has nothing to measure")
    return cost


def _table(record: Record, size: int) -> Lookup:
    qubits = record["qubits"].integers()
    axes, values = (np.array(record[key].data, dtype=float) for key in ("axes", "values"))
    record.require(0 < len(set(range(size)).intersection(qubits)) == len(qubits))
    record.require(axes.shape == (len(qubits), 3) and values.shape == (1 << len(qubits),))
    record.require(np.abs(np.linalg.norm(axes, axis=1) - 1).max() < 1e-12, "has no unit axes")
    record.require(np.abs(values).max() < 1e100, "has a value that is too large")
    return Lookup(np.array(qubits), axes, values)


def digest_of(cost: Observable) -> Iterator[bytes | ArrayLike]:
    table = cost.table
    yield from (cost.constant, table.indptr, table.qubits, table.letters, table.coefficients)
    for part in cost.parts:
        yield from (part.qubits, part.axes, part.values)
