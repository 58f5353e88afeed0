"""Counts as CSV, read as people save them."""

import csv
import itertools
import re
import warnings
from typing import Any

from genstab._errors import GenstabError, GenstabWarning
from genstab.algebra._settings import Setting, read_qubits
from genstab.io._disk import MAX_BYTES
from genstab.io._json import parse_json
from genstab.io.counts._cells import (
    SPREADSHEET_DIGITS,
    bare,
    read_count,
    read_outcome,
    read_setting,
)
from genstab.io.counts._csv_header import (
    COLUMNS,
    PREPARED,
    Layout,
    find_header,
    lines_of,
    names_of,
    possible_counts,
)
from genstab.io.saved._calibration import joined_notes
from genstab.io.saved._counts import provenance_from_record
from genstab.io.saved._header import field, saved_kind
from genstab.measurement._counts import BitOrder, Counts, Provenance
from genstab.measurement._outcomes import brief
from genstab.measurement._provenance import known_flips, pooled


def _read_note(cell: str) -> Any:
    try:
        return parse_json(cell)
    except GenstabError:
        raise GenstabError(
            "the genstab cell is damaged; restore it, or remove that column"
        ) from None


class _Tally:
    """Adds up the rows under a header."""

    def __init__(self, layout: Layout, width: int = 0) -> None:
        self.layout = layout
        self.tallies: dict[Setting, dict[str, int]] = {}
        self.saved: list[dict[str, Any]] = []
        self.width = width
        self._partial: set[str] = set()
        self.first_short: tuple[int, str] | None = None
        self.zeros_kept = False
        self._by_cell: dict[str, dict[str, int]] = {}
        self._numbers: dict[str, int] = {}
        self._setting, self._outcome = layout.columns["setting"], layout.columns["outcome"]
        self._count, self._note = layout.columns.get("count"), layout.columns.get("genstab")
        self._needed = 1 + max(self._setting, self._outcome, self._count or 0)

    def add(self, row: list[str], line: int) -> None:
        if len(row) != len(self.layout.names) or row[self._setting] not in self._by_cell:
            if not self._holds_data(row):
                return
            self._open_setting(row[self._setting], line)
        if self._note is not None and self._note < len(row) and row[self._note].strip():
            self.saved.append(_read_note(row[self._note]))
        key, cell = row[self._setting], row[self._outcome]
        # With qubits unread, only the whole tally shows how wide its outcomes are.
        bits = bare(cell) if key in self._partial else self._bits(cell, line)
        tally, count = (
            self._by_cell[key],
            1 if self._count is None else self._number(row[self._count]),
        )
        tally[bits] = tally.get(bits, 0) + count

    def _bits(self, bits: str, line: int) -> str:
        if len(bits) != self.width or bits.strip("01"):
            bits = read_outcome(bits, self.width)
            if len(bits) < self.width:
                self.first_short = self.first_short or (line, bits)
        if bits[0] == "0" and len(bits) > 1:
            self.zeros_kept = True
        return bits.zfill(self.width)

    def _number(self, cell: str) -> int:
        if cell not in self._numbers:
            self._numbers[cell] = read_count(cell, comma_groups=self.layout.delimiter == ",")
        return self._numbers[cell]

    def _holds_data(self, row: list[str]) -> bool:
        filled = [cell.strip() for cell in row if cell.strip()]
        if not filled or filled[0].startswith("#") or names_of(row) == self.layout.names:
            return False
        if self._count is not None and len(filled) == 2 and filled[0].lower() in ("total", "sum"):
            if self._number(filled[1]) != (shots := self.shots()):
                raise GenstabError(
                    f"the total is {filled[1]} but the rows above hold {shots} shots; "
                    "restore the missing rows or remove the total"
                )
            return False
        if len(row) < self._needed:
            raise GenstabError(
                f"the row has {len(row)} of {self._needed} cells, so it is cut off or damaged; "
                "mend or remove it"
            )
        if any(cell.strip() for cell in row[len(self.layout.names) :]):
            raise GenstabError(
                "the row has more cells than the header; name every column, and put quotes "
                f"round a cell that holds {self.layout.delimiter!r}"
            )
        return True

    def _open_setting(self, cell: str, line: int) -> None:
        if cell in self._by_cell:
            return
        setting = read_setting(cell)
        self.width = self.width or len(setting)
        if len(setting) != self.width:
            raise GenstabError(
                f"the setting {brief(cell)} has {len(setting)} qubits but those above have "
                f"{self.width}; give one axis for each qubit"
            )
        if not read_qubits(setting).all():
            self._partial.add(cell)
        self._by_cell[cell] = self.tallies.setdefault(setting, {})

    def shots(self) -> int:
        return sum(sum(tally.values()) for tally in self.tallies.values())


class _PreparedTally(_Tally):
    """The same, with a prepared bit string in the place of each setting."""

    def _open_setting(self, cell: str, line: int) -> None:
        self._by_cell[cell] = self.tallies.setdefault(self._bits(cell, line), {})


def _read_rows(text: str, tally: _Tally) -> _Tally:
    layout = tally.layout
    lines = itertools.islice(lines_of(text), layout.line, None)
    rows = csv.reader(
        map(str.strip, lines) if layout.delimiter == " " else lines,
        delimiter=layout.delimiter,
        skipinitialspace=True,
    )
    suspects = possible_counts(layout)
    line = layout.line + 1
    usual_limit = csv.field_size_limit(MAX_BYTES)
    try:
        for row in rows:
            # An unclosed quote would swallow the rows below it into one cell.
            if layout.line + rows.line_num > line and any(
                re.search(f"\n.*[{re.escape(layout.delimiter)}]", cell) and "[" not in cell
                for cell in row
            ):
                raise GenstabError("a quote opens here and takes in the next rows; close it")
            for index in suspects:
                if index < len(row) and re.fullmatch(r"[-+.,%eE\s]*\d[-+.,%eE\s\d]*", row[index]):
                    raise GenstabError(
                        f"there is no count column, and column {index + 1} might be one; "
                        "name it count, or remove it if each row is one shot"
                    )
            tally.add(row, line)
            line = layout.line + rows.line_num + 1
    except (GenstabError, csv.Error) as error:
        raise GenstabError(f"line {line}: {error}") from None
    finally:
        csv.field_size_limit(usual_limit)
    return tally


def _check_restored_zeros(tally: _Tally, name: str) -> None:
    outcomes = (bits.lstrip("0") for each in tally.tallies.values() for bits in each)
    if tally.first_short is None:
        return
    line, bits = tally.first_short
    if tally.zeros_kept:
        raise GenstabError(
            f"line {line}: the outcome {brief(bits)} has {len(bits)} bits but its setting has "
            f"{tally.width} qubits, and other rows kept their leading zeros; "
            "give one bit for each qubit"
        )
    tails = [bits[SPREADSHEET_DIGITS:] for bits in outcomes if len(bits) > SPREADSHEET_DIGITS]
    if tails and not any("1" in tail for tail in tails):
        raise GenstabError(
            f"line {line}: a spreadsheet read the outcomes as numbers and kept only "
            f"{SPREADSHEET_DIGITS} digits; export the original again, with that column as text"
        )
    warnings.warn(
        f"{name}: restored the leading zeros of outcomes, as a spreadsheet drops them "
        f"(line {line}: {brief(bits)} is read as {brief(bits.zfill(tally.width))})",
        GenstabWarning,
        stacklevel=5,
    )


def _saved_provenance(tally: _Tally) -> Provenance:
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
    columns = {**COLUMNS, "setting": PREPARED, "outcome": COLUMNS["outcome"] + "|measured|read"}
    if (layout := find_header(text, columns)) is None:
        raise GenstabError(
            "the calibration is not JSON, and has no CSV header; "
            "put the line prepared,outcome,count above the rows"
        )
    tally = _read_rows(text, _PreparedTally(layout, num_qubits))
    _check_restored_zeros(tally, name)
    return tally.tallies


def counts_from_csv(text: str, name: str, bit_order: BitOrder) -> Counts:
    if (layout := find_header(text)) is None:
        raise GenstabError(
            "the file is not JSON, OpenQASM or .npy, and has no CSV header; "
            "for counts, put the line setting,outcome,count above the rows"
        )
    tally = _read_rows(text, _Tally(layout))
    provenance = _saved_provenance(tally) if tally.saved else {}
    _check_restored_zeros(tally, name)
    counts = Counts.from_dict(tally.tallies, bit_order=bit_order, **provenance)
    *earlier, last = counts.shots
    if not tally.saved and len(earlier) > 1 and min(earlier) == max(earlier) > last:
        warnings.warn(
            f"{name}: the last setting has {last} shots and every other has {earlier[0]}; "
            "check that the file is not cut off",
            GenstabWarning,
            stacklevel=4,
        )
    return counts
