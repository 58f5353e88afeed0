"""mthree's calibration files: a matrix for each qubit, with a column for each prepared bit."""

from typing import Any

import numpy as np

from genstab._errors import GenstabError
from genstab.measurement._outcomes import as_count, brief

_SUM_SLACK = 1e-3
"""mthree sums in single precision, and people copy three decimals."""


def is_mthree(data: Any) -> bool:
    """Its first format was a bare list."""
    if isinstance(data, dict):
        return isinstance(data.get("cals"), list)
    return isinstance(data, list) and any(data) and all(isinstance(m, list | None) for m in data)


def table_from_mthree(data: Any, size: int) -> list[list[tuple[int, int]]]:
    """For each of the counts' qubits and each prepared bit, the errors and the trials."""
    if not isinstance(data, dict) or not data.get("shots"):
        raise GenstabError(
            "the file holds readout matrices but not the shots behind them, so they have no error "
            'bar; write {"shots": N, "cals": [...]}, where each bit was prepared N times'
        )
    shots, matrices = as_count(data["shots"]), data["cals"]
    return [_rates(matrices[qubit], qubit, shots) for qubit in _qubits(data, size)]


def _qubits(data: dict[str, Any], size: int) -> list[int]:
    """The matrices are by the device's qubits, and do not say which bit each was read into."""
    matrices = data["cals"]
    qubits: Any = data.get("qubits")
    if qubits is None and len(matrices) == size:
        return list(range(size))
    known = [qubit for qubit, matrix in enumerate(matrices) if matrix]
    listed = isinstance(qubits, list) and all(type(q) is int and q in known for q in qubits)
    if not listed or not len(qubits) == len(set(qubits)) == size:
        raise GenstabError(
            f"the file calibrates the qubits {brief(known)} of a device of {len(matrices)}, and "
            f'does not say which the {size} of the counts are; add "qubits": [...] with those '
            "numbers, the state's first qubit first"
        )
    return list(qubits)


def _rates(matrix: Any, qubit: int, shots: int) -> list[tuple[int, int]]:
    if not matrix:
        return [(0, 0), (0, 0)]
    shares = np.array(matrix, dtype=object)
    if shares.shape != (2, 2) or not all(type(p) in (int, float) for p in shares.flat):
        raise GenstabError(f"the matrix of qubit {qubit} is not 2 by 2 numbers; save it again")
    shares = shares.astype(float)
    if np.abs(shares.sum(axis=0) - 1).max() > _SUM_SLACK or shares.min() < -_SUM_SLACK:
        raise GenstabError(
            f"the columns of the matrix of qubit {qubit} are not probabilities that add up to 1; "
            "give a column for each prepared bit, and a row for each bit that was read"
        )
    errors = np.clip([shares[1, 0], shares[0, 1]], 0, 1)
    return [(round(rate * shots), shots) for rate in errors.tolist()]
