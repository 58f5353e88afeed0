"""Qiskit's results, as objects or as their JSON, as the classical bits of each circuit."""

import base64
import io
import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from genstab._errors import GenstabError, LimitError
from genstab.algebra._libraries import is_from
from genstab.algebra._table import Array
from genstab.measurement._executor import executor_items, is_executor_result
from genstab.measurement._outcomes import brief, parse_bits, parse_counts
from genstab.states._state import check_qubits

MAX_BITS = 2**30
"""Shots times classical bits in one result. Each takes a byte while it is read."""

_TOMOGRAPHY_AXES = {0: "Z", 1: "X", 2: "Y"}


class Experiment(NamedTuple):
    """What one circuit gave.

    Attributes:
        name: Its "setting" or "name" in the circuit's metadata, or else its name, or "".
        registers: For each classical register, rows of bits, with bit 0 first.
        seen: How often each row came up.
        sized: False if leading zeros may be missing, as the result does not give their number.
        backend: The machine, if the result names it.
    """

    name: str
    registers: dict[str, Array]
    seen: Array
    sized: bool = True
    backend: str = ""


def is_qiskit_json(data: Any) -> bool:
    if isinstance(data, list):
        return bool(data) and all(isinstance(d, dict) and is_qiskit_json(d) for d in data)
    if not isinstance(data, dict):
        return False
    if "__type__" in data:
        return data["__type__"] in ("Result", "PrimitiveResult", "SamplerPubResult", "PubResult")
    if is_executor_result(data) or _is_experiment_record(data):
        return True
    results = data.get("results")
    listed = isinstance(results, list) and all(isinstance(r, dict) and "data" in r for r in results)
    return listed or "pub_results" in data or "quasi_dists" in data


def _is_experiment_record(data: Mapping[str, Any]) -> bool:
    """Whether this is one circuit of qiskit-experiments' `ExperimentData.data()`."""
    keys = data["metadata"] if isinstance(data.get("metadata"), Mapping) else ()
    is_marked = "m_idx" in keys or "composite_metadata" in keys
    return is_marked and "counts" in data and "setting" not in data


def backends_of(circuits: Sequence[Experiment]) -> str:
    """For `Counts.source`."""
    return " + ".join(dict.fromkeys(circuit.backend for circuit in circuits if circuit.backend))


def experiments(result: Any) -> list[Experiment]:
    """From a `Result`, a `SamplerV2` result, dictionaries of counts, or a list of any of them."""
    found, room = [], MAX_BITS
    try:
        for experiment in _experiments(result):
            found.append(experiment)
            room -= sum(bits.size for bits in experiment.registers.values())
            _check_size(MAX_BITS - room)
    except GenstabError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, zlib.error) as error:
        raise GenstabError(
            f"the Qiskit result is damaged ({brief(error)}); download or save it again"
        ) from None
    if not found:
        raise GenstabError("the Qiskit result holds no circuit; check that its job is done")
    return found


def _experiments(result: Any) -> Iterator[Experiment]:
    result = _unwrapped(result)
    if is_from(result, "qiskit", "Result"):
        result = result.to_dict()
    if isinstance(result, list | tuple) or is_from(result, "qiskit", "PrimitiveResult"):
        for part in result:
            yield from _experiments(part)
    elif is_from(result, "qiskit", "PubResult"):
        yield from _sampled(dict(result.data.items()), result.metadata)
    elif hasattr(result, "quasi_dists") or (
        isinstance(result, Mapping) and "quasi_dists" in result
    ):
        raise _no_shots("quasi-probabilities")
    elif not isinstance(result, Mapping):
        mend = "give job.result()" if hasattr(result, "result") else "give a Result or a sampler's"
        raise GenstabError(f"a {type(result).__name__} is no result of Qiskit's; {mend}")
    elif is_executor_result(result):
        for registers, metadata in executor_items(result, _check_size):
            yield from _by_point(registers, metadata, sized=True)
    elif _is_experiment_record(result):
        yield _counted(result["counts"], {"metadata": result["metadata"]})
    elif "pub_results" in result or "results" in result:
        backend = str(result.get("backend_name") or "")
        for part in result.get("pub_results") or result.get("results") or ():
            yield from (each._replace(backend=backend) for each in _experiments(part))
    elif "data" not in result:
        yield _counted(result, {})
    elif "header" in result or "shots" in result or "success" in result:
        yield _backend_run(result)
    else:
        data = _unwrapped(result["data"])
        yield from _sampled(
            data["fields"] if "field_names" in data else data, result.get("metadata")
        )


def _unwrapped(value: Any) -> Any:
    return value["__value__"] if isinstance(value, dict) and "__type__" in value else value


def _no_shots(what: str) -> GenstabError:
    return GenstabError(
        f"the Qiskit result holds {what}, and a verdict needs the bits of each shot; "
        "measure every qubit, and run the circuits with SamplerV2 or backend.run"
    )


def _name(metadata: Any, otherwise: Any = "") -> str:
    metadata = metadata if isinstance(metadata, Mapping) else {}
    return str(metadata.get("setting") or metadata.get("name") or otherwise or "")


def _backend_run(result: Mapping[str, Any]) -> Experiment:
    header, data = result.get("header") or {}, result["data"]
    if result.get("success") is False:
        raise GenstabError(
            f"the circuit {brief(header.get('name'))} failed ({brief(result.get('status'))}); "
            "run it again"
        )
    if result.get("meas_level", 2) != 2 or not (data.get("counts") or data.get("memory")):
        raise _no_shots("a circuit without counts")
    if data.get("counts"):
        return _counted(data["counts"], header)
    keys, seen = np.unique(data["memory"], return_counts=True)
    return _counted(dict(zip(keys.tolist(), seen.tolist(), strict=True)), header)


def _counted(tally: Mapping[Any, Any], header: Mapping[str, Any]) -> Experiment:
    sizes = {name: int(size) for name, size in header.get("creg_sizes") or ()}
    bits, sized = _rows(list(tally), header.get("memory_slots") or sum(sizes.values()))
    if sum(sizes.values()) != bits.shape[1]:
        sizes = {"c": bits.shape[1]}
    parts = np.split(bits, np.cumsum(list(sizes.values()))[:-1], axis=1)
    name, seen = _name(header.get("metadata"), header.get("name")), parse_counts([*tally.values()])
    experiment = Experiment(name, dict(zip(sizes, parts, strict=True)), seen, sized)
    return _with_tomography(experiment, header.get("metadata"))


def _with_tomography(experiment: Experiment, metadata: Any) -> Experiment:
    """qiskit-experiments notes each qubit's basis by its number, and the bit that holds it."""
    if not isinstance(metadata, Mapping):
        return experiment
    if "composite_metadata" in metadata and "composite_index" in metadata and not experiment.name:
        raise GenstabError(
            "the data are those of several experiments run as one; give those of the state "
            "tomography alone, from child_data()"
        )
    if "m_idx" not in metadata:
        return experiment
    if metadata.get("p_idx") or metadata.get("cond_clbits"):
        kind = "process tomography" if metadata.get("p_idx") else "conditional tomography"
        raise GenstabError(
            f"the data are of {kind}, and so of several states; keep the counts of one, and write "
            'them as {"XZ": {"01": 5, ...}, ...}'
        )
    if not set(metadata["m_idx"]) <= _TOMOGRAPHY_AXES.keys():
        raise GenstabError(
            f"m_idx is {brief(metadata['m_idx'])}, and the Pauli basis has only 0, 1 and 2 for Z, "
            "X and Y; write the counts under their Bloch vectors"
        )
    setting = "".join(_TOMOGRAPHY_AXES[index] for index in metadata["m_idx"])
    columns = metadata.get("clbits") or range(len(setting))
    check_qubits(width := max(columns) + 1)
    bits = np.hstack(list(experiment.registers.values()))
    if not experiment.sized:
        bits = np.pad(bits, [(0, 0), (0, max(0, width - bits.shape[1]))])
    if not len(setting) == len(set(columns)) or min(columns) < 0 or width > bits.shape[1]:
        raise ValueError("clbits does not name a bit of the outcomes for each qubit")
    return experiment._replace(name=setting, registers={"c": bits[:, columns]}, sized=True)


def _rows(keys: Sequence[Any], width: Any) -> tuple[Array, bool]:
    """Hexadecimal or binary keys, whose last bit is bit 0; and whether their width is known."""
    texts = [key.replace(" ", "") if isinstance(key, str) else hex(key) for key in keys]
    width = int(width or 0)
    if not width and not any(text.startswith("0x") for text in texts):
        width = max(map(len, texts), default=0)
    size = width or max([1, *(int(text, 16).bit_length() for text in set(texts))])
    check_qubits(size)
    _check_size(size * len(texts))
    distinct, index = np.unique(texts, return_inverse=True)
    return parse_bits(distinct.tolist(), size)[index, ::-1], bool(width)


def _sampled(fields: Mapping[str, Any], metadata: Any) -> Iterator[Experiment]:
    """One experiment for each set of parameter values."""
    if "evs" in fields:
        raise _no_shots("an estimator's mean values")
    registers, sized = {}, True
    for name, field in fields.items():
        registers[name], known = _register(_unwrapped(field))
        sized &= known
    return _by_point(registers, (metadata or {}).get("circuit_metadata"), sized)


def _by_point(registers: Mapping[str, Array], metadata: Any, sized: bool) -> Iterator[Experiment]:
    """From registers as [parameter set, shot, bit]."""
    if not registers:
        raise _no_shots("a circuit without counts")
    [(points, shots)] = {bits.shape[:2] for bits in registers.values()}
    for point in range(points):
        rows = {register: bits[point] for register, bits in registers.items()}
        # One name cannot stand for the settings of a whole sweep.
        own = metadata if points == 1 else None
        yield _with_tomography(Experiment(_name(own), rows, np.ones(shots, np.int64), sized), own)


def _register(field: Any) -> tuple[Array, bool]:
    """[parameter set, shot, bit], and whether the number of bits is known."""
    if isinstance(field, Mapping) and "samples" in field:
        samples = np.array(field["samples"], dtype=object)
        bits, sized = _rows(samples.ravel().tolist(), field.get("num_bits"))
        return bits.reshape(-1, samples.shape[-1], bits.shape[1]), sized
    if is_from(field, "qiskit", "BitArray"):
        packed, size = field.array, field.num_bits
    elif isinstance(field, Mapping) and "array" in field:
        packed, size = _decoded(_unwrapped(field["array"])), int(field["num_bits"])
    else:
        raise _no_shots("values that are not bits")
    _check_size(8 * packed.size)
    if not 0 <= size <= 8 * packed.shape[-1]:
        raise ValueError("a register has more bits than its array")
    bits = np.unpackbits(packed[..., ::-1], axis=-1, count=size, bitorder="little")
    return bits.reshape(math.prod(bits.shape[:-2]), *bits.shape[-2:]), True


def _decoded(text: str) -> Array:
    """A compressed .npy file of bytes. Its header is not trusted for its size."""
    unpacker = zlib.decompressobj()
    data = unpacker.decompress(base64.b64decode(text), MAX_BITS // 8 + 1)
    _check_size(8 * len(data))
    np.lib.format.read_magic(file := io.BytesIO(data))
    shape, fortran, kind = np.lib.format.read_array_header_1_0(file)
    if kind != np.uint8 or not unpacker.eof:
        raise ValueError("an array is cut off, or does not hold bytes")
    return np.frombuffer(data, np.uint8, offset=file.tell()).reshape(
        shape, order="F" if fortran else "C"
    )


def _check_size(bits: int) -> None:
    if bits > MAX_BITS:
        raise LimitError(f"the result is past the limit of {MAX_BITS:,} bits; read it in parts")
