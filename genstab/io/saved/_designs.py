"""Each kind of witness as JSON data, and back. Reading one checks its certificate again.

A file names its kind, and the name is only ever looked up: among ours, or those that were offered.
"""

from collections.abc import Sequence
from typing import Any

from genstab._advice import Refusal, Remedy
from genstab._errors import GenstabError
from genstab.designs._authors import is_ours
from genstab.designs._design import Design
from genstab.designs._saving import from_record, to_record
from genstab.designs.global_axes._tests import GlobalAxisTests
from genstab.designs.links._tests import LinkTests
from genstab.designs.randomized._design import RandomizedBound
from genstab.designs.sdp._fidelity import SpanBound
from genstab.designs.sdp._witness import OperatorWitness
from genstab.designs.stabilizers._sampled import SampledStabilizers
from genstab.designs.symmetric._bound import SymmetricBound
from genstab.designs.syndromes._witness import SyndromeWitness
from genstab.io.saved._header import damaged, field
from genstab.io.saved._numbers import decode_number, encode_number
from genstab.measurement._outcomes import brief
from genstab.states._state import State
from genstab.witnesses._records import witness_from_record, witness_to_record
from genstab.witnesses._witness import Witness

_OURS: tuple[type[Design], ...] = (
    GlobalAxisTests,
    LinkTests,
    OperatorWitness,
    RandomizedBound,
    SampledStabilizers,
    SpanBound,
    SymmetricBound,
    SyndromeWitness,
)
_CUSTOM = "custom"
"""Users' kinds are filed under this, so that their names never clash with ours."""


def design_to_record(design: Design) -> dict[str, Any]:
    if (name := design._kind_name_) is None:
        if isinstance(design, Witness):  # Its record is older than the kinds' names, and has none.
            return witness_to_record(design, encode_number)
        hooks = "give its class _kind_name_, _to_record_ and _from_record_"
        mend = "give one from `optimize`" if is_ours(type(design)) else hooks
        raise GenstabError(f"a {type(design).__name__} cannot be saved; {mend}")
    if is_ours(next(cls for cls in type(design).__mro__ if "_kind_name_" in vars(cls))):
        return {"kind": name, "data": to_record(design)}
    return {"kind": _CUSTOM, "name": name, "data": to_record(design)}


def design_from_record(
    state: State, record: dict[str, Any], kinds: Sequence[type[Design]] = ()
) -> Design:
    """`kinds` are the classes of a user's own that the record may be of."""
    name, data = record.get("kind"), record.get("data")
    if name is None:
        return witness_from_record(state, record, decode_number)
    if name == _CUSTOM:
        return from_record(_offered(field(record, "name", str), kinds), state, data)
    # Version 2 gave both of these kinds one name.
    if name == OperatorWitness._kind_name_ and isinstance(data, dict) and "roots" not in data:
        name = SpanBound._kind_name_
    for kind in _OURS:
        if kind._kind_name_ == name:
            return from_record(kind, state, data)
    raise damaged(f"the kind of witness {brief(name)} is unknown")


def _offered(name: str, kinds: Sequence[type[Design]]) -> type[Design]:
    matches = {kind for kind in kinds if getattr(kind, "_kind_name_", None) == name}
    if len(matches) > 1:
        raise GenstabError(f"several of the kinds are called {brief(name)}; give one of them")
    if not matches:
        raise Refusal(
            f"the witness is of a user's own kind, {brief(name)}, whose code no file holds",
            Remedy("open it in Python with genstab.io.load(path, kinds=[its class])"),
        )
    return matches.pop()
