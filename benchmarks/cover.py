"""Covering Pauli terms with qubit-wise settings, beside Qiskit, PennyLane and OpenFermion.

    OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 python benchmarks/cover.py

Needs qiskit and pennylane. Times are CPU seconds, and leave out conversion to each library's
types. The peers take only the smallest table: two of them compare every pair of terms.
"""

import time
from collections.abc import Callable, Sized
from functools import partial

import numpy as np
import openfermion
import pennylane
from qiskit.quantum_info import SparsePauliOp

import genstab as gs
from genstab._budget import Budget
from genstab.algebra._table import PauliTable
from genstab.numerics.covering._grouping import group
from genstab.numerics.covering._program import CoverProgram
from genstab.numerics.covering._rows import Rows, maximal_rows
from genstab.states._projectors import elements_of


def terms_of(state: gs.State, bound: gs.witnesses.Expression) -> PauliTable:
    elements = elements_of(bound)
    return state._form.expand(list(elements), [float(c) for c in elements.values()])


def pair_windows(num_qubits: int, width: int) -> PauliTable:
    state = gs.states.chain(num_qubits)
    pairs = [x * z for x, z in zip(state.projectors("XX"), state.projectors("ZZ"), strict=True)]
    return terms_of(state, gs.witnesses.first_failure(pairs, width - 1).claim.right)


def timed(work: Callable[[], Sized]) -> tuple[int, float]:
    start = time.process_time()
    return len(work()), time.process_time() - start


def beside_peers(table: PauliTable) -> None:
    strings = table.strings()
    words = [{q: p for q, p in enumerate(text) if p != "I"} for text in strings]
    for_qiskit = SparsePauliOp(list(strings))
    for_pennylane = [pennylane.pauli.PauliWord(word).operation() for word in words if word]
    for_openfermion = openfermion.QubitOperator()
    for_openfermion.terms = {tuple(word.items()): 1.0 for word in words}
    tools = {
        "Qiskit": partial(for_qiskit.group_commuting, qubit_wise=True),
        "PennyLane": partial(pennylane.pauli.compute_partition_indices, for_pennylane, "qwc", "lf"),
        "OpenFermion": partial(
            openfermion.group_into_tensor_product_basis_sets, for_openfermion, 0
        ),
        **{f"genstab, effort {e}": partial(group, table, effort=e) for e in range(3)},
    }
    results = {name: timed(work) for name, work in tools.items()}
    print(f"Pair windows of 2 on the 40-qubit chain, {len(table):,} terms")
    print(f"{'':20}{'settings':>9}{'seconds':>9}{'speed / Qiskit':>16}")
    for name, (size, seconds) in results.items():
        print(f"{name:20}{size:9}{seconds:9.3f}{results['Qiskit'][1] / seconds:16.1f}")
    program = CoverProgram.of(maximal_rows(Rows.of(table).table))
    print(f"{'lower bound (LP)':20}{program.fewest(program.relaxed(0.0, Budget.of(None))):9}")


def main() -> None:
    table = pair_windows(40, 2)
    beside_peers(table)
    shuffled = table.dense()[:, np.random.default_rng(0).permutation(40)]
    tables = {
        "windows of 2, relabelled": PauliTable.from_dense(shuffled, table.coefficients),
        "windows of 2, chain:100": pair_windows(100, 2),
        "windows of 2, chain:1000": pair_windows(1000, 2),
        "windows of 3, chain:40": pair_windows(40, 3),
    }
    for size in (8, 12, 16):
        ring = gs.states.ring(size)
        both = sum([*ring.projectors("XX"), *ring.projectors("ZZ")])
        tables[f"W'', ring:{size}"] = terms_of(ring, both)
    print(
        f"\n{'settings (seconds)':26}{'terms':>8}"
        + "".join(f"{'effort':>15} {e}" for e in range(3))
    )
    for name, table in tables.items():
        results = [timed(partial(group, table, effort=effort)) for effort in range(3)]
        print(f"{name:26}{len(table):8}" + "".join(f"{n:8} ({t:6.3f})" for n, t in results))


if __name__ == "__main__":
    main()
