"""A state's generators, sorted by the operator that each starts as."""

from collections.abc import Iterable, Sequence

import cirq

from genstab.gates._exact import indices


def family_masks(
    names: Sequence[str], operations: Iterable[cirq.Operation]
) -> dict[str, list[int]]:
    """For each family, its members as masks of generators. A singlet's YY is XX times ZZ."""
    families: dict[str, list[int]] = {}
    for index, family in enumerate(names):
        families.setdefault(family, []).append(1 << index)
    # A qubit's first two-qubit gate is the one that makes its singlet.
    partner: dict[int, int] = {}
    for qubits in map(indices, operations):
        if len(qubits) == 2:
            partner.setdefault(*qubits)
    firsts = [mask.bit_length() - 1 for mask in families.get("XX", [])]
    if firsts and all(first in partner for first in firsts):
        families["ZZ"] = [1 << partner[first] for first in firsts]
        families["YY"] = [1 << first | 1 << partner[first] for first in firsts]
    return families
