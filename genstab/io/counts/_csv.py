"""Counts and calibrations as CSV."""

import json
import warnings
from typing import Any

from genstab._errors import GenstabError, GenstabWarning
from genstab.io.counts._cells import SPREADSHEET_DIGITS
from genstab.io.counts._csv_header import (
    CALIBRATION_COLUMNS,
    ONE_LABEL_COLUMNS,
    Layout,
    find_header,
)
from genstab.io.counts._csv_rows import OneColumnTally, PreparedTally, Tally, read_rows
from genstab.io.counts._polarisations import READING, check_complete
from genstab.io.saved._calibration import joined_notes
from genstab.io.saved._counts import provenance_from_record
from genstab.io.saved._header import field, saved_kind
from genstab.measurement._counts import BitOrder, Counts, Provenance
from genstab.measurement._matching import check_no_list, listed_settings
from genstab.measurement._provenance import known_flips, pooled
from genstab.measurement._reading import too_few_bits, warn_of_restored_zeros

_MANY_PREPARED = 32
"""So many prepared strings with a row each are random ones, and not a table without its counts."""


def _check_restored_zeros(tally: Tally, name: str) -> None:
    if tally.first_short is None:
        return
    line, bits = tally.first_short
    if tally.zeros_kept:
        raise GenstabError(f"line {line}: {too_few_bits(bits, tally.width)}")
    outcomes = (bits.lstrip("0") for _, each in tally.parts() for bits in each)
    tails = [bits[SPREADSHEET_DIGITS:] for bits in outcomes if len(bits) > SPREADSHEET_DIGITS]
    if tails and not any("1" in tail for tail in tails):
        raise GenstabError(
            f"line {line}: a spreadsheet read the outcomes as numbers and kept only "
            f"{SPREADSHEET_DIGITS} digits; export the original again, with that column as text"
        )
    warn_of_restored_zeros(bits, tally.width, name, line)


def _may_lack_counts(tally: Tally) -> bool:
    """Whether each row was taken for a shot, though no two rows are alike, as in a table."""
    if "count" in tally.layout.columns or "shot" in tally.layout.names:
        return False
    return all(count == 1 for _, each in tally.parts() for count in each.values())


def _saved_provenance(tally: Tally) -> Provenance:
    """What genstab noted when it wrote the file, or each of several that were joined."""
    tally.saved = joined_notes(tally.saved)
    for record in tally.saved:
        saved_kind(record)
    if (shots := sum(field(record, "shots", int) for record in tally.saved)) != tally.shots():
        raise GenstabError(
            f"the file was saved with {shots} shots and now holds {tally.shots()}, so it is cut "
            "off or edited; restore it, or remove its genstab column if that is meant"
        )
    parts = list(map(provenance_from_record, tally.saved))
    if len(parts) == 1:
        return parts[0]
    flips = [known_flips(p, r["shots"], 1) for p, r in zip(parts, tally.saved, strict=True)]
    # The same file may have been joined to itself, and its calibration would count twice.
    return {**pooled(parts, flips), "calibration": None}


def tallies_from_csv(text: str, name: str, num_qubits: int) -> dict[Any, dict[str, int]]:
    """A calibration's outcomes, by the bit string that was prepared."""
    if (layout := find_header(text, CALIBRATION_COLUMNS)) is None:
        raise GenstabError(
            "the calibration is not JSON, and has no CSV header; "
            "put the line prepared,outcome,count above the rows"
        )
    read_rows(text, tally := PreparedTally(layout, num_qubits))
    totals = tally.totals()
    if totals and _may_lack_counts(tally) and not len(totals) == tally.shots() >= _MANY_PREPARED:
        raise GenstabError(
            "the calibration has no count column, and no two of its rows are alike; add a column "
            "named count, with 1 in it if each row is one shot"
        )
    _check_restored_zeros(tally, name)
    return totals


def _without_settings(
    text: str, layout: Layout, name: str, bit_order: BitOrder, settings: Any
) -> Counts:
    listed = None if settings is None else listed_settings(settings)
    only = listed[0] if listed and len(listed) == 1 else None
    cell = only if isinstance(only, str | None) else json.dumps(only)
    read_rows(text, tally := OneColumnTally(layout, cell))
    _check_restored_zeros(tally, name)
    if not tally.is_polarised:
        return Counts.from_dict(tally.parts(), bit_order=bit_order)
    check_no_list(settings)
    if bit_order != "big":
        raise GenstabError("polarisations have the first photon first; leave the bit order out")
    for setting, outcomes in tally.parts():
        check_complete(str(setting), outcomes)
    return Counts.from_dict(tally.parts(), details=READING)


def counts_from_csv(text: str, name: str, bit_order: BitOrder, settings: Any = None) -> Counts:
    if (layout := find_header(text)) is None:
        for label in ("outcome", "setting"):
            if layout := find_header(text, ONE_LABEL_COLUMNS, needed=(label, "count")):
                return _without_settings(text, layout, name, bit_order, settings)
        raise GenstabError(
            "the file is not JSON, OpenQASM or .npy, and has no CSV header; "
            "for counts, put the line setting,outcome,count above the rows"
        )
    read_rows(text, tally := Tally(layout))
    check_no_list(settings)
    provenance = _saved_provenance(tally) if tally.saved else {}
    _check_restored_zeros(tally, name)
    counts = Counts.from_dict(tally.parts(), bit_order=bit_order, **provenance)
    # Among real shots, an outcome repeats long before half of all outcomes have come up.
    if _may_lack_counts(tally) and max(counts.shots) > max(3, 2 ** (counts.num_qubits - 1)):
        warnings.warn(
            f"{name}: there is no count column and no two rows are alike, and each is read as one "
            "shot; check that the counts are not missing",
            GenstabWarning,
            stacklevel=4,
        )
    *earlier, last = counts.shots
    if not tally.saved and len(earlier) > 1 and min(earlier) == max(earlier) > last:
        warnings.warn(
            f"{name}: the last setting has {last} shots and every other has {earlier[0]}; "
            "check that the file is not cut off",
            GenstabWarning,
            stacklevel=4,
        )
    return counts
