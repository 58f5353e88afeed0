"""The results of an export's circuits, in the forms that machines return, as outcomes."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import cirq
import numpy as np

from genstab._errors import GenstabError, GenstabWarning
from genstab.algebra._libraries import is_from
from genstab.measurement._counts import BitOrder, Counts, outcomes_of
from genstab.measurement._matching import outcome_bits
from genstab.measurement._outcomes import Outcomes, brief
from genstab.measurement._qiskit import Experiment, backends_of, experiments, is_qiskit_json

FLIPPED = "genstab"
"""Starts the name of a circuit with flips, so that no reader takes its outcomes as they are."""
PLAIN = "setting"


def outcomes_by_circuit(
    results: Any, names: Sequence[str], width: int, bit_order: BitOrder
) -> tuple[list[Outcomes], str]:
    """One for each name, from results in that order or with those names; and any backend named."""
    backends = ""
    if _is_qiskit(results):
        results = experiments(results)
        backends = backends_of(results)
        labels = [result.name for result in results]
        named = all(label.startswith((FLIPPED, f"{PLAIN}-")) for label in labels)
        pairs = list(zip(labels, results, strict=True)) if named else _in_order(results, names)
    elif isinstance(results, Mapping):
        pairs = list(results.items())
    else:
        pairs = _in_order(results, names)
    found = {str(name).removesuffix(".qasm"): result for name, result in pairs}
    if missing := [name for name in names if name not in found]:
        raise GenstabError(
            f"{len(missing):,} circuit(s) have no result, such as {brief(missing[0])}; "
            "run them, or take them and their partners off the list"
        )
    if unlisted := len(pairs) - len(names):
        message = f"{unlisted:,} result(s) are repeated or not on the list, and are left out"
        warnings.warn(message, GenstabWarning, stacklevel=3)
    return [_read(name, found[name], width, bit_order) for name in names], backends


def _is_qiskit(results: Any) -> bool:
    first = results[0] if isinstance(results, list | tuple) and results else results
    kinds = "Result", "PrimitiveResult", "PubResult"
    return is_qiskit_json(results) or any(is_from(first, "qiskit", kind) for kind in kinds)


def _in_order(results: Any, names: Sequence[str]) -> list[tuple[str, Any]]:
    if isinstance(results, str) or not isinstance(results, Iterable):
        raise GenstabError(
            f"{brief(results)} is no list of results; give {{outcome: count}} for each circuit"
        )
    if len(listed := list(results)) != len(names):
        raise GenstabError(
            f"there are {len(listed):,} results for {len(names):,} circuits; "
            "give one for each, in order or by name"
        )
    return list(zip(names, listed, strict=True))


def _read(name: str, result: Any, width: int, bit_order: BitOrder) -> Outcomes:
    data = {"Z" * width: result}
    try:
        if isinstance(result, Experiment):
            if not result.seen.any():
                raise GenstabError("it holds no shots; run the circuit again")
            return Outcomes.of_bits(outcome_bits(result, np.ones(width, bool)), result.seen)
        if isinstance(result, cirq.Result):
            return outcomes_of(Counts.from_results(data))[0]
        if is_from(result, "qiskit", "Counts"):
            bit_order = "little"
        read = Counts.from_dict if isinstance(result, Mapping) else Counts.from_arrays
        return outcomes_of(read(data, bit_order=bit_order))[0]
    except GenstabError as error:
        # The setting above is a stand-in, so leave out the error that only names it.
        cause = error.__cause__ if isinstance(error.__cause__, GenstabError) else error
        raise type(error)(f"the result of {brief(name)}: {cause}") from None
