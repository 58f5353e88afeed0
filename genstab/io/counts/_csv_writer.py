"""Counts as CSV that any reader opens: the header first, and what else is known in a column."""

import json
from collections.abc import Iterator

from genstab.algebra._settings import Setting
from genstab.io.saved._calibration import split_notes
from genstab.io.saved._counts import provenance_to_record
from genstab.io.saved._header import header
from genstab.measurement._counts import Counts, outcomes_of, tally_of


def setting_cell(setting: Setting) -> str:
    return setting if isinstance(setting, str) else _quoted(json.dumps(setting))


def _quoted(cell: str) -> str:
    return '"' + cell.replace('"', '""') + '"'


def counts_to_csv(counts: Counts) -> Iterator[str]:
    record = {**header("counts"), **provenance_to_record(counts)}
    rows = sum(len(outcomes.packed) for outcomes in outcomes_of(counts))
    notes = (_quoted(json.dumps(note)) for note in split_notes(record, rows))
    yield "setting,outcome,count,genstab\n"
    for index, cell in enumerate(map(setting_cell, counts.settings)):
        for outcome, count in tally_of(counts, index).items():
            yield f"{cell},{outcome},{count},{next(notes, '')}\n"
