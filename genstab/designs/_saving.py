"""The data that a file holds for one design, and the design again."""

from typing import Any

from genstab.designs._design import Design
from genstab.designs._record import Record, as_json, distrusting
from genstab.entanglement._alpha import assumed_value
from genstab.states._state import State


def to_record(design: Design) -> dict[str, Any]:
    data: dict[str, Any] = as_json(dict(design._to_record_()))
    if alpha := design.alpha:
        data["assumed_alpha"] = assumed_value(alpha)
    return data


def from_record(kind: type[Design], state: State, data: Any) -> Design:
    """The design, with its certificate checked again."""
    with distrusting():
        design = kind._from_record_(state, record := Record(data))
        alpha = record.get("assumed_alpha")
        return design.with_alpha(None if alpha is None else alpha.number())
