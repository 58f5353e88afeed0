"""Amazon Braket's result files, as tallies whose first bit is the first measured qubit."""

import warnings
from collections import Counter
from typing import Any

import numpy as np

from genstab._errors import GenstabError, GenstabWarning
from genstab.io._disk import located
from genstab.io._json import refuse_repeats
from genstab.measurement._outcomes import as_count, brief, check_bits

_SHOT_SLACK = 0.01
"""How far from a whole number of shots a printed probability may come."""


def is_braket(data: Any) -> bool:
    """Whether this is a result, or results in a list or under their settings."""
    parts = data.values() if isinstance(data, dict) else data if isinstance(data, list) else ()
    return _is_result(data) or (bool(parts) and all(map(_is_result, parts)))


def braket_tallies(data: Any) -> tuple[Any, str]:
    """A list of tallies, or each under the key that its result had; and the device."""
    keyed = isinstance(data, dict) and not _is_result(data)
    refuse_repeats(data, deep=False)
    results = list(data.values()) if keyed else list(_circuits(data))
    tallies = []
    for number, result in enumerate(results, 1):
        with located(f"Braket result {number}"):
            tallies.append(_tally(result))
    _check_qubits([result.get("measuredQubits") or [] for result in results])
    devices = (str(_task(result).get("deviceId") or "") for result in results)
    source = " + ".join(filter(None, dict.fromkeys(devices)))
    return dict(zip(data, tallies, strict=True)) if keyed else tallies, source


def _is_result(data: Any) -> bool:
    if not isinstance(data, dict):
        return False
    header = data.get("braketSchemaHeader")
    name = str(header.get("name")) if isinstance(header, dict) else ""
    return name.startswith("braket.task_result.") or "measuredQubits" in data


def _task(result: dict[str, Any]) -> dict[str, Any]:
    return task if isinstance(task := result.get("taskMetadata"), dict) else {}


def _circuits(data: Any) -> list[dict[str, Any]]:
    """A program set holds programs, and each of those holds a result for each of its inputs."""
    if isinstance(data, str):
        raise GenstabError(
            f"the Braket result only points to other files, such as {brief(data)}; put the "
            "results of the executables into one JSON list, in order"
        )
    parts = data if isinstance(data, list) else None
    parts = parts or data.get("programResults") or data.get("executableResults")
    return [data] if parts is None else [each for part in parts for each in _circuits(part)]


def _tally(result: dict[str, Any]) -> dict[str, int]:
    shots = _task(result).get("shots")
    if rows := result.get("measurements"):
        bits = check_bits(rows, len(result.get("measuredQubits") or rows[0]))
        text, size = (bits + np.uint8(ord("0"))).tobytes().decode(), bits.shape[1]
        return Counter(text[start : start + size] for start in range(0, len(text), size))
    probabilities = result.get("measurementProbabilities")
    if not probabilities or not shots:
        found = "probabilities without a number of shots" if probabilities else "no shots"
        raise GenstabError(
            f"it holds {found}, and a verdict needs the bits of each shot; run the circuit with "
            "shots, and check that its task completed"
        )
    tally = {bits: round(share * as_count(shots)) for bits, share in probabilities.items()}
    is_whole = all(abs(probabilities[b] * shots - n) <= _SHOT_SLACK for b, n in tally.items())
    is_mitigated = (_task(result).get("deviceParameters") or {}).get("errorMitigation")
    if is_mitigated or not is_whole or sum(tally.values()) != shots:
        why = "were error-mitigated" if is_mitigated else f"are no whole counts of {shots} shots"
        raise GenstabError(
            f"it holds only probabilities, which {why}; run the circuit without error mitigation"
        )
    return tally


def _check_qubits(measured: list[list[int]]) -> None:
    first = measured[0]
    if other := next((qubits for qubits in measured if qubits != first), None):
        raise GenstabError(
            f"one Braket result measures the qubits {brief(first)} and another {brief(other)}; "
            "measure the same qubits in the same order in every circuit"
        )
    if first != sorted(first):
        warnings.warn(
            f"the qubits were measured in the order {brief(first)}, and the settings and the state "
            "are taken to be in that order too",
            GenstabWarning,
            stacklevel=2,
        )
