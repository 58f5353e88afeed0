"""A readout calibration as a file: counts, keyed by the bit string that was prepared."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import attrs

from genstab._errors import GenstabError
from genstab.io._disk import FilePath, decode, located, read_bytes
from genstab.io._json import all_pairs, is_json, parse_json, refuse_repeats
from genstab.io.counts._braket import braket_tallies, is_braket
from genstab.io.counts._cells import bare, read_outcome
from genstab.io.counts._csv import tallies_from_csv
from genstab.io.counts._json import is_entries, read_entry, read_tally
from genstab.io.counts._mthree import is_mthree, table_from_mthree
from genstab.io.counts._wrapped import OUTCOME, unwrapped
from genstab.measurement._calibration import as_calibration
from genstab.measurement._counts import BitOrder, Counts
from genstab.measurement._outcomes import as_outcome, brief
from genstab.measurement._provenance import GIVEN_CALIBRATION
from genstab.measurement._reading import TallyReader


def with_calibration(
    counts: Counts, path: FilePath, bit_order: BitOrder | None, must_say_order: bool = False
) -> Counts:
    """The counts with this file's calibration, in place of any that they had.

    With `must_say_order`, the counts had an order of their own, so theirs is no guide.
    """
    size, name = counts.num_qubits, os.fspath(path)
    with located(name):
        text = decode(read_bytes(path))
        data = parse_json(text) if is_json(text) else None
        if is_mthree(data):
            refuse_repeats(data)
            calibration = as_calibration(table_from_mthree(data, size))
        else:
            if is_braket(data):
                (data, _), bit_order = braket_tallies(data), "big"
            if must_say_order and bit_order is None:
                raise GenstabError(
                    "a Qiskit result has its own bit order, and the calibration's may differ; give "
                    "that (--bit-order, or bit_order=), which is 'little' if it is from get_counts"
                )
            if data is None:
                tallies = tallies_from_csv(text, os.path.basename(name), size)
            else:
                tallies = _from_json(data, size, knows_bit_order=bit_order is not None)
            if not any(any(tally.values()) for tally in tallies.values()):
                raise GenstabError("the calibration holds no shots; check that it was saved")
            calibration = as_calibration(tallies, bit_order == "little")
    # Counts with no plan behind them never add their calibrations, and need no mark.
    mark = {GIVEN_CALIBRATION: "given apart"} if counts.plan_fingerprint else {}
    return attrs.evolve(counts, calibration=calibration, details={**counts.details, **mark})


def _from_json(data: Any, size: int, knows_bit_order: bool) -> dict[Any, Any]:
    data = unwrapped(
        data,
        lambda key: bool(OUTCOME.fullmatch(bare(key))),
        lambda value: isinstance(value, list) and is_entries(value, "prepared"),
        'no prepared bit strings with their counts; write {"00": {"00": 98, "01": 2}, "11": ...}',
        knows_bit_order=knows_bit_order,
    )
    tallies: dict[str, Counter[str]] = defaultdict(Counter)
    padding = TallyReader()
    for prepared, tally in _entries(data):
        with located(f"the calibration of {brief(prepared)}, for counts of {size} qubits"):
            [bits] = padding.padded([read_outcome(str(prepared), size)], size)
            outcomes = read_tally(tally)
            for key, count in zip(
                padding.padded([*outcomes], size), outcomes.values(), strict=True
            ):
                tallies[bits][as_outcome(key, size)] += count
    padding.warn()
    return tallies


def _entries(data: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(data, dict):
        return iter(all_pairs(data))
    return (read_entry(entry, "prepared") for entry in data)
