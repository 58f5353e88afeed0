"""A calibration in saved counts: its table, and the shots or the batches behind that."""

import base64
import json
import math
import zlib
from typing import Any

import attrs
import numpy as np

from genstab.algebra._table import Array
from genstab.io._disk import MAX_BYTES
from genstab.io._json import parse_json
from genstab.io.saved._header import damaged, field
from genstab.measurement._calibration import Calibration, as_calibration
from genstab.measurement._misreads import Misreads

_DETAIL = "calibration_detail"
_PIECE = "calibration_piece"
_CELL = 25_000  # characters, which leaves room for quotes in a spreadsheet's cell of 32,767
_NUMBER = np.dtype("<i8")


def calibration_to_record(calibration: Calibration | None) -> dict[str, Any]:
    if calibration is None:
        return {"calibration": None}
    record: dict[str, Any] = {"calibration": calibration.table.tolist()}
    if calibration.pooled_from:
        batches = list(map(calibration_to_record, calibration.pooled_from))
        record[_DETAIL] = {"batches": batches, "uneven": calibration.is_uneven}
    elif (shots := calibration.misreads) is not None:
        numbers = (array.astype(_NUMBER) for array in (shots.draws, shots.groups, shots.repeats))
        data = b"".join(array.tobytes() for array in (shots.prepared, shots.masks, *numbers))
        record[_DETAIL] = {
            "patterns": shots.patterns,
            "width": shots.width,
            "groups": len(shots.draws),
            "rows": len(shots.groups),
            "data": base64.b64encode(zlib.compress(data, 3)).decode(),
        }
    return record


def calibration_from_record(record: dict[str, Any]) -> Calibration | None:
    calibration = as_calibration(record.get("calibration"))
    if calibration is None or _DETAIL not in record:
        return calibration
    detail, size = field(record, _DETAIL, dict), len(calibration.table)
    if "batches" in detail:
        listed = field(detail, "batches", list)
        read = (calibration_from_record(one) for one in listed if isinstance(one, dict))
        batches = tuple(b for b in read if b and len(b.table) == size and not b.pooled_from)
        if len(batches) < len(listed):
            raise damaged("the calibration of a batch does not fit the counts")
        is_uneven = detail.get("uneven") is not False
        return attrs.evolve(calibration, pooled_from=batches, is_uneven=is_uneven)
    misreads = _misreads(detail)
    if Calibration(Calibration.of(misreads).table[:size]) != calibration:
        raise damaged(f'the calibration does not match the shots in "{_DETAIL}"')
    return attrs.evolve(calibration, misreads=misreads)


def _misreads(detail: dict[str, Any]) -> Misreads:
    width, groups, rows = (field(detail, key, int) for key in ("width", "groups", "rows"))
    size = -(-width // 8)
    shapes = [(count, size) for count in (groups, rows)]
    shapes += [(count, _NUMBER.itemsize) for count in (groups, rows, rows)]
    ends = [sum(map(math.prod, shapes[: k + 1])) for k in range(len(shapes))]
    data = b""
    if min(width, groups, rows) > 0 and max(ends[-1], groups * width) <= MAX_BYTES:
        try:
            packed = base64.b64decode(field(detail, "data", str), validate=True)
            data = zlib.decompressobj().decompress(packed, ends[-1] + 1)
        except (ValueError, zlib.error):
            data = b""
    if not data or len(data) != ends[-1]:
        raise damaged("the calibration's shots cannot be unpacked")
    parts: list[Array] = np.split(np.frombuffer(data, np.uint8), ends[:-1])
    prepared, masks = (part.reshape(-1, size) for part in parts[:2])
    draws, group_of, repeats = (part.copy().view(_NUMBER) for part in parts[2:])
    patterns: Any = field(detail, "patterns", str)
    return Misreads(width, patterns, prepared, draws, group_of, masks, repeats)


def split_notes(record: dict[str, Any], rows: int) -> list[dict[str, Any]]:
    """The record for a column of this many cells, with a long detail cut into numbered pieces."""
    text = json.dumps(record.get(_DETAIL))
    if len(text) <= _CELL or rows < 2:
        return [record]
    step = max(_CELL, -(-len(text) // (rows - 1)))
    starts = enumerate(range(0, len(text), step))
    return [record | {_DETAIL: None}, *({_PIECE: k, "text": text[s : s + step]} for k, s in starts)]


def joined_notes(notes: list[Any]) -> list[Any]:
    """The records that `split_notes` cut up. Files that were joined lose their calibrations."""
    pieces = [note for note in notes if isinstance(note, dict) and _PIECE in note]
    records = [note for note in notes if not (isinstance(note, dict) and _PIECE in note)]
    if len(records) > 1:
        return [
            note | {"calibration": None} if isinstance(note, dict) else note for note in records
        ]
    if not pieces:
        return records
    if not records or not isinstance(records[0], dict):
        raise damaged("the first genstab cell is missing")
    pieces.sort(key=lambda piece: field(piece, _PIECE, int))
    return [records[0] | {_DETAIL: parse_json("".join(field(p, "text", str) for p in pieces))}]
