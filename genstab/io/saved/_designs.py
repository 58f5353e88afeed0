"""Each kind of witness as JSON data, and back. Reading one checks its certificate again."""

from types import ModuleType
from typing import Any

from genstab._errors import GenstabError
from genstab.designs._design import Design
from genstab.designs.global_axes import _records as global_axes
from genstab.designs.links import _records as links
from genstab.designs.sdp import _records as sdp
from genstab.designs.stabilizers import _records as stabilizers
from genstab.designs.symmetric import _records as symmetric
from genstab.designs.syndromes import _records as syndromes
from genstab.io.saved._header import damaged
from genstab.io.saved._numbers import decode_number, encode_number
from genstab.measurement._outcomes import brief
from genstab.states._state import State
from genstab.witnesses._records import witness_from_record, witness_to_record
from genstab.witnesses._witness import Witness

# The names are part of the file format. A record without one holds a `Witness`.
_KINDS: dict[str, ModuleType] = {
    "links": links,
    "operator": sdp,
    "sampled": stabilizers,
    "symmetric": symmetric,
    "syndromes": syndromes,
    "global axes": global_axes,
}


def design_to_record(design: Design) -> dict[str, Any]:
    folder = type(design).__module__.rpartition(".")[0]
    for kind, records in _KINDS.items():
        if records.__package__ == folder:
            return {"kind": kind, "data": records.to_record(design)}
    if isinstance(design, Witness):
        return witness_to_record(design, encode_number)
    raise GenstabError(f"a {type(design).__name__} cannot be saved; give one from `optimize`")


def design_from_record(state: State, record: dict[str, Any]) -> Design:
    if (kind := record.get("kind")) is None:
        return witness_from_record(state, record, decode_number)
    if not isinstance(kind, str) or kind not in _KINDS:
        raise damaged(f"the kind of witness {brief(kind)} is unknown")
    design: Design = _KINDS[kind].from_record(state, record.get("data"))
    return design
