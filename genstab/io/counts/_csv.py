"""Counts as CSV, read as people save them."""

import csv
import io
import itertools
import re
import warnings
from collections.abc import Iterator
from typing import Any

import attrs

from genstab._errors import GenstabError, GenstabWarning
from genstab.algebra._settings import Setting
from genstab.io._disk import MAX_BYTES
from genstab.io._json import parse_json
from genstab.io.counts._cells import SPREADSHEET_DIGITS, read_count, read_outcome, read_setting
from genstab.io.counts._json import provenance_from_record
from genstab.io.saved._header import field, saved_kind
from genstab.measurement._counts import BitOrder, Counts, Provenance
from genstab.measurement._outcomes import brief

MAX_TITLE_LINES = 1000

_COLUMNS = {
    "setting": "settings?|bas[ei]s",
    "outcome": "outcomes?|bitstrings?",
    "count": "counts?",
    "genstab": "genstab",
}
_FREQUENCIES = r".*(freq|prob|percent|fraction|%).*|p"
_ABOUT_ONE_SHOT = r"unnamed.*|shot|(shot)?(index|id)|run|job|time(stamp)?|date|day"


@attrs.frozen
class _Layout:
    """Where the header is, and which column holds what."""

    line: int
    delimiter: str
    names: list[str]
    columns: dict[str, int]


def _lines(text: str) -> Iterator[str]:
    """Splits a megabyte at a time, so that no second copy of the text is held."""
    blocks = re.finditer(r"(?s:.{1,1000000}).*\n?", text)
    return itertools.chain.from_iterable(io.StringIO(block[0]) for block in blocks)


def _names(cells: list[str]) -> list[str]:
    return [re.sub(r"[\s_#\"']", "", cell).lower() for cell in cells]


def _find_header(text: str) -> _Layout | None:
    for number, line in enumerate(itertools.islice(_lines(text), MAX_TITLE_LINES + 1), 1):
        for delimiter in ",;\t| ":
            cells = line[:10_000].strip().lstrip("# ").split() if delimiter == " " else None
            names = _names(cells or line[:10_000].split(delimiter))
            found = {
                role: [i for i, name in enumerate(names) if re.fullmatch(pattern, name)]
                for role, pattern in _COLUMNS.items()
            }
            # A title may well say "setting" and "outcome", so a spaced header says nothing else.
            if delimiter == " " and sum(map(len, found.values())) < len(names):
                continue
            if found["setting"] and found["outcome"]:
                if twice := [role for role, places in found.items() if len(places) > 1]:
                    raise GenstabError(f"line {number}: two columns hold the {twice[0]}; keep one")
                columns = {role: places[0] for role, places in found.items() if places}
                return _Layout(number, delimiter, names, columns)
    return None


def _possible_counts(layout: _Layout) -> list[int]:
    """Without a count column a row is one shot, unless a number in one of these says otherwise."""
    if "count" in layout.columns:
        return []
    for name in layout.names:
        if re.fullmatch(_FREQUENCIES, name):
            raise GenstabError(
                f"line {layout.line}: the column {brief(name)} holds frequencies without shot "
                "numbers; give the number of shots of each outcome in a column named count"
            )
    return [
        index
        for index, name in enumerate(layout.names)
        # A nameless first column is a table's index.
        if (name or index)
        and index not in layout.columns.values()
        and not re.fullmatch(_ABOUT_ONE_SHOT, name)
    ]


def _read_note(cell: str) -> Any:
    try:
        return parse_json(cell)
    except GenstabError:
        raise GenstabError(
            "the genstab cell is damaged; restore it, or remove that column"
        ) from None


class _Tally:
    """Adds up the rows under a header."""

    def __init__(self, layout: _Layout) -> None:
        self.layout = layout
        self.tallies: dict[Setting, dict[str, int]] = {}
        self.saved: list[dict[str, Any]] = []
        self.width = 0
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
            self._open_setting(row[self._setting])
        if self._note is not None and self._note < len(row) and row[self._note].strip():
            self.saved.append(_read_note(row[self._note]))
        bits = row[self._outcome]
        if len(bits) != self.width or bits.strip("01"):
            bits = read_outcome(bits, self.width)
            if len(bits) < self.width:
                self.first_short = self.first_short or (line, bits)
        if bits[0] == "0" and len(bits) > 1:
            self.zeros_kept = True
        tally, bits = self._by_cell[row[self._setting]], bits.zfill(self.width)
        count = 1 if self._count is None else self._number(row[self._count])
        tally[bits] = tally.get(bits, 0) + count

    def _number(self, cell: str) -> int:
        if cell not in self._numbers:
            self._numbers[cell] = read_count(cell, comma_groups=self.layout.delimiter == ",")
        return self._numbers[cell]

    def _holds_data(self, row: list[str]) -> bool:
        filled = [cell.strip() for cell in row if cell.strip()]
        if not filled or filled[0].startswith("#") or _names(row) == self.layout.names:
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

    def _open_setting(self, cell: str) -> None:
        if cell in self._by_cell:
            return
        setting = read_setting(cell)
        self.width = self.width or len(setting)
        if len(setting) != self.width:
            raise GenstabError(
                f"the setting {brief(cell)} has {len(setting)} qubits but those above have "
                f"{self.width}; give one axis for each qubit"
            )
        self._by_cell[cell] = self.tallies.setdefault(setting, {})

    def shots(self) -> int:
        return sum(sum(tally.values()) for tally in self.tallies.values())


def _read_rows(text: str, layout: _Layout) -> _Tally:
    tally = _Tally(layout)
    lines = itertools.islice(_lines(text), layout.line, None)
    rows = csv.reader(
        map(str.strip, lines) if layout.delimiter == " " else lines,
        delimiter=layout.delimiter,
        skipinitialspace=True,
    )
    suspects = _possible_counts(layout)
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
    for record in tally.saved:
        saved_kind(record)
    if (shots := sum(field(record, "shots", int) for record in tally.saved)) != tally.shots():
        raise GenstabError(
            f"the file was saved with {shots} shots and now holds {tally.shots()}, so it is cut "
            "off or edited; restore it, or remove its genstab column if that is meant"
        )
    first, *others = map(provenance_from_record, tally.saved)
    if not others:
        return first
    return {**first, "calibration": None} if all(other == first for other in others) else {}


def counts_from_csv(text: str, name: str, bit_order: BitOrder) -> Counts:
    if (layout := _find_header(text)) is None:
        raise GenstabError(
            "the file is not JSON, OpenQASM or .npy, and has no CSV header; "
            "for counts, put the line setting,outcome,count above the rows"
        )
    tally = _read_rows(text, layout)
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
