"""Adding up the rows of a CSV file, as people save them."""

import csv
import itertools
import re
from collections import Counter
from typing import Any

from genstab._errors import GenstabError
from genstab.algebra._settings import Setting, read_qubits
from genstab.io._disk import MAX_BYTES
from genstab.io._json import parse_json
from genstab.io.counts._cells import bare, read_count, read_outcome, read_setting
from genstab.io.counts._csv_header import Layout, lines_of, names_of, possible_counts
from genstab.io.counts._polarisations import read_polarisations
from genstab.measurement._outcomes import brief

_MAX_JOBS = 1000
"""A column with more values than this numbers shots or rows, and not jobs."""


def _read_note(cell: str) -> Any:
    try:
        return parse_json(cell)
    except GenstabError:
        raise GenstabError(
            "the genstab cell is damaged; restore it, or remove that column"
        ) from None


class Tally:
    """Adds up the rows under a header.

    Attributes:
        saved: The notes that genstab wrote into the file.
        first_short: The line and the bits of the first outcome that had too few.
        zeros_kept: Whether some outcome begins with a zero.
    """

    def __init__(self, layout: Layout, width: int = 0) -> None:
        self.layout, self.width = layout, width
        self.saved: list[dict[str, Any]] = []
        self.first_short: tuple[int, str] | None = None
        self.zeros_kept = False
        self._settings: dict[str, Setting] = {}  # by their cells
        self._partial: set[str] = set()
        self._parts: dict[tuple[Setting, object], dict[str, int]] = {}  # by setting and job
        self._repeats: Counter[Setting] = Counter()
        self._jobs: set[str] = set()
        self._are_jobs_clear = "count" in layout.columns or "job" in layout.columns
        self._block: tuple[str, str] | None = None  # the setting and job of the last rows
        self._block_rows = 0
        self._open: dict[str, dict[str, int]] = {}  # the part that each cell adds to now
        self._numbers: dict[str, int] = {}
        columns = layout.columns
        self._setting, self._outcome = columns.get("setting", 0), columns.get("outcome", 0)
        self._count, self._note, self._job = map(columns.get, ("count", "genstab", "job"))
        self._needed = 1 + max(self._setting, self._outcome, self._count or 0)

    def add(self, row: list[str], line: int) -> None:
        is_usual = len(row) == len(self.layout.names) and row[self._setting] in self._settings
        if not is_usual and not self._holds_data(row):
            return
        key, cell = self._cells(row)
        if key not in self._settings:
            self._settings[key] = label = self._label(key, line)
            self._open[key] = self._parts.setdefault((label, self._repeats[label]), {})
        if self._note is not None and self._note < len(row) and row[self._note].strip():
            self.saved.append(_read_note(row[self._note]))
        # With qubits unread, only the whole tally shows how wide its outcomes are.
        bits = bare(cell) if key in self._partial else self._bits(cell, line)
        if self._are_jobs_clear:
            job = row[self._job] if self._job is not None and self._job < len(row) else ""
            if (key, job) != self._block:
                self._open_block(key, job, bits)
            self._block_rows += 1
        tally = self._open[key]
        count = 1 if self._count is None else self._number(row[self._count])
        if bits in tally:
            self._seen_again()
            count += tally[bits]
        tally[bits] = count

    def parts(self) -> list[tuple[Setting, dict[str, int]]]:
        """A tally for each setting, or for each of its jobs where the file clearly marks them."""
        if self._are_jobs_clear or len(self._parts) == len({label for label, _ in self._parts}):
            return [(label, tally) for (label, _), tally in self._parts.items() if tally]
        return list(self.totals().items())

    def totals(self) -> dict[Setting, dict[str, int]]:
        totals: dict[Setting, Counter[str]] = {}
        for (label, _), tally in self._parts.items():
            totals.setdefault(label, Counter()).update(tally)
        return dict(totals)

    def shots(self) -> int:
        return sum(sum(tally.values()) for tally in self._parts.values())

    def _cells(self, row: list[str]) -> tuple[str, str]:
        """The setting and the outcome, as they are written."""
        return row[self._setting], row[self._outcome]

    def _open_block(self, key: str, job: str, bits: str) -> None:
        """Without a job column, a table that starts again with an outcome is another job."""
        label = self._settings[key]
        if self._job is not None:
            self._jobs.add(job)
            self._are_jobs_clear = len(self._jobs) <= _MAX_JOBS
        else:
            self._are_jobs_clear = self._block_rows != 1
            self._repeats[label] += bits in self._open[key]
        self._open[key] = self._parts.setdefault((label, job.strip() or self._repeats[label]), {})
        self._block, self._block_rows = (key, job), 0

    def _seen_again(self) -> None:
        if self._job is None:
            self._are_jobs_clear = False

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

    def _label(self, cell: str, line: int) -> Setting:
        setting = read_setting(cell)
        self.width = self.width or len(setting)
        if len(setting) != self.width:
            raise GenstabError(
                f"the setting {brief(cell)} has {len(setting)} qubits but those above have "
                f"{self.width}; give one axis for each qubit"
            )
        if not read_qubits(setting).all():
            self._partial.add(cell)
        return setting


class PreparedTally(Tally):
    """The same, with a prepared bit string in the place of each setting."""

    def _label(self, cell: str, line: int) -> Setting:
        return self._bits(cell, line)


class OneColumnTally(Tally):
    """Rows with one label: polarisations, or else outcomes of a setting that is given apart."""

    def __init__(self, layout: Layout, setting: str | None) -> None:
        super().__init__(layout)
        self.is_polarised: bool | None = None
        self._given, self._are_jobs_clear = setting, self._job is not None
        self._setting = self._outcome = layout.columns.get("setting", self._outcome)
        self._exposures: dict[str, str] = {}

    def _holds_data(self, row: list[str]) -> bool:
        if not super()._holds_data(row):
            return False
        if self.is_polarised is None:
            self.is_polarised = read_polarisations(row[self._outcome]) is not None
        return True

    def _cells(self, row: list[str]) -> tuple[str, str]:
        cell = row[self._outcome]
        if self.is_polarised:
            if (found := read_polarisations(cell)) is None:
                raise GenstabError(f"{brief(cell)} is not a string over H, V, D, A, R and L")
            self._check_exposure(found[0], row)
            return found
        names = brief([name for name in self.layout.names if name])
        if "outcome" not in self.layout.columns:
            raise GenstabError(
                f"the columns are {names}, and none holds the outcomes; add one named outcome, or "
                f"label the rows by polarisations, such as HV in place of {brief(cell)}"
            )
        if self._given is None:
            raise GenstabError(
                f"the columns are {names}, and none holds the setting; add one named setting, or "
                "name the table's one setting (--settings, or settings=)"
            )
        for other in map(bare, row):
            if re.fullmatch("(?i)[XYZ]+", other) and other.upper() != self._given:
                raise GenstabError(f"{brief(other)} looks like a setting; name its column setting")
        return self._given, cell

    def _check_exposure(self, setting: str, row: list[str]) -> None:
        if (column := self.layout.columns.get("exposure")) is not None and column < len(row):
            first = self._exposures.setdefault(setting, exposure := bare(row[column]))
            if first != exposure:
                raise GenstabError(
                    f"the outcomes of {setting} were counted for {brief(first)} and for "
                    f"{brief(exposure)}, so their counts do not compare; count each equally long"
                )

    def _seen_again(self) -> None:
        if self._job is None:
            raise GenstabError(
                "this outcome came before, so the table may mix settings or exposures; list each "
                "once, or add a column named setting or job"
            )


def read_rows(text: str, tally: Tally) -> None:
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
