"""From a user's tallies, arrays and Cirq results to outcomes with a bit for every qubit."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import cirq
import numpy as np

from genstab._errors import GenstabError, GenstabWarning
from genstab.algebra._libraries import is_from
from genstab.algebra._settings import Setting, as_setting, read_qubits
from genstab.algebra._table import Array
from genstab.measurement._outcomes import Outcomes, brief, check_bits, parse_bits, parse_counts

BitOrder: TypeAlias = Literal["big", "little"]
BySetting: TypeAlias = Mapping[Any, Any] | Iterable[tuple[Any, Any]]
Reader: TypeAlias = Callable[[Any, Array], tuple[Array, Array | None]]
"""From data and which of its columns were read: rows of bits, and how often each was seen."""

_BLANKS = "-_.?*xXiI"


def check_bit_order(bit_order: object) -> None:
    if bit_order not in ("big", "little"):
        raise GenstabError(f"the bit order {brief(bit_order)} is unknown; use 'big' or 'little'")


def in_own_order(data: BySetting, bit_order: BitOrder) -> tuple[BySetting, BitOrder]:
    """The data, and the order to read them in: a `qiskit.Counts` always has its first bit last."""
    if bit_order != "big" or not isinstance(data, Iterable):
        return data, bit_order
    pairs = list(data.items() if isinstance(data, Mapping) else data)
    tallies = [pair[-1] for pair in pairs if isinstance(pair, tuple | list) and pair]
    from_qiskit = [is_from(tally, "qiskit", "Counts") for tally in tallies]
    if not any(from_qiskit):
        return pairs, bit_order
    if not all(from_qiskit):
        raise GenstabError(
            "some outcomes are a qiskit.Counts, whose first qubit comes last, and others are plain "
            'dictionaries; give bit_order="little" if all are so, or read them apart and add them'
        )
    warnings.warn(
        "the outcomes are a qiskit.Counts, so they and any calibration are read with the first "
        'qubit last, and the settings as they are; give bit_order="little" to confirm that, or '
        "pass dict(counts) to read them from the left",
        GenstabWarning,
        stacklevel=3,
    )
    return pairs, "little"


def read_each(
    data: BySetting, read: Reader, bit_order: BitOrder
) -> Iterator[tuple[Setting, Outcomes]]:
    """A qubit that was not read gets the bit 0, so that nothing can depend on it."""
    check_bit_order(bit_order)
    step = -1 if bit_order == "little" else 1
    pairs: Any = data.items() if isinstance(data, Mapping) else data
    for pair in pairs if isinstance(pairs, Iterable) else [pairs]:
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise GenstabError(
                f"{brief(pair)} comes without its setting; give {{setting: outcomes}} or such pairs"
            )
        setting = as_setting(pair[0], unread=True)
        taken = read_qubits(setting)[::step]
        try:
            bits, seen = read(pair[1], taken)
        except GenstabError as error:
            raise type(error)(f"setting {brief(setting)}: {error}") from error
        if not taken.all():
            given = bits[:, taken] if bits.shape[1] == len(taken) else bits
            bits = np.zeros((len(bits), len(taken)), np.uint8)
            bits[:, taken] = given
        yield setting, Outcomes.of_bits(bits[:, ::step], seen)


class TallyReader:
    """Reads `{outcome: count}`, and notes whether outcomes lack their leading zeros."""

    def __init__(self) -> None:
        self._short: tuple[str, int] | None = None
        self._zeros_kept = False

    def __call__(self, tally: Any, taken: Array) -> tuple[Array, Array]:
        if not isinstance(tally, Mapping):
            raise GenstabError(f"{brief(tally)} is not a dictionary; give {{outcome: count}}")
        keys, width = list(tally), len(taken)
        if not taken.all():
            keys, width = _with_unread(keys, taken)
        return parse_bits(self.padded(keys, width), width), parse_counts(list(tally.values()))

    def padded(self, keys: list[Any], width: int) -> list[Any]:
        short = [key for key in keys if isinstance(key, str) and len(key) < width and _is_bits(key)]
        self._zeros_kept = self._zeros_kept or any(
            _is_bits(key) and key[0] == "0" and len(key) > 1 for key in keys
        )
        if short:
            self._short = self._short or (short[0], width)
            keys = [key.zfill(width) if _is_bits(key) else key for key in keys]
        if self._short and self._zeros_kept:
            raise GenstabError(too_few_bits(*self._short))
        return keys

    def warn(self) -> None:
        if self._short:
            warn_of_restored_zeros(*self._short)


def too_few_bits(bits: str, width: int) -> str:
    return (
        f"the outcome {brief(bits)} has {len(bits)} bits but its setting has {width} qubits, and "
        "other outcomes kept their leading zeros; give one bit for each qubit"
    )


def warn_of_restored_zeros(bits: str, width: int, file: str = "", line: int = 0) -> None:
    name, place = (f"{file}: ", f"line {line}: ") if file else ("", "")
    warnings.warn(
        f"{name}restored the leading zeros of outcomes ({place}{brief(bits)} is read as "
        f"{brief(bits.zfill(width))}); check that no other bits are missing",
        GenstabWarning,
        stacklevel=4,
    )


def _is_bits(key: object) -> bool:
    return isinstance(key, str) and bool(key) and not key.strip("01")


def _with_unread(keys: Sequence[Any], taken: Array) -> tuple[list[Any], int]:
    """The keys and their width, which is that of all qubits or of those that were read."""
    size, fewer = len(taken), int(taken.sum())
    texts, lengths = [], set()
    for key in keys:
        if isinstance(key, str) and len(text := "".join(key.split())) == size:
            if all(
                c in "01" if t else c in "01" + _BLANKS for c, t in zip(text, taken, strict=True)
            ):
                key = text.translate(dict.fromkeys(map(ord, _BLANKS), "0"))
        elif isinstance(key, str):
            key = text
        texts.append(key)
        lengths.add(len(key) if _is_bits(key) or isinstance(key, tuple) else 0)
    if lengths <= {fewer}:
        return texts, fewer
    # Where the unread qubits come first, the two readings agree.
    if max(lengths) > fewer or taken[-fewer:].all():
        return texts, size
    raise GenstabError(
        "it is unclear whether the outcomes leave out the qubits that are I; write each as a "
        f"string of {fewer} bits for the qubits that were read, or of {size} for all"
    )


def read_array(array: Any, taken: Array) -> tuple[Array, None]:
    try:
        fewer = np.shape(array)[1:] == (taken.sum(),)
    except ValueError:
        fewer = False
    return check_bits(array, int(taken.sum()) if fewer else len(taken)), None


def measured(result: cirq.Result, keys: Sequence[str] | None) -> Array:
    """The bits under these measurement keys, side by side."""
    if not isinstance(records := getattr(result, "records", None), Mapping):
        raise GenstabError(
            f"{brief(result)} is not a cirq.Result; give one result a setting, "
            "or use Counts.from_qiskit for Qiskit's"
        )
    if keys is None and len(records) == 1:
        keys = list(records)
    if not keys or set(keys) - set(records) or len(set(keys)) < len(keys):
        raise GenstabError(
            f"the result has the measurement keys {brief(list(records))}; "
            "list those to read, once each and in qubit order, as keys=[...]"
        )
    if repeated := [key for key in keys if records[key].shape[1] != 1]:
        raise GenstabError(
            f"the key {repeated[0]!r} is measured more than once a shot; give each its own key"
        )
    return np.hstack([records[key][:, 0] for key in keys])
