"""Each saved type as JSON data, and back."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._settings import bloch_vectors
from genstab.designs._design import Design
from genstab.io._json import refuse_repeats
from genstab.io.saved._counts import counts_from_record, counts_to_record
from genstab.io.saved._designs import design_from_record, design_to_record
from genstab.io.saved._header import damaged, field, header, saved_kind
from genstab.io.saved._numbers import decode_number, encode_number
from genstab.io.saved._states import state_from_record, state_to_record
from genstab.measurement._counts import BitOrder, Counts
from genstab.measurement._outcomes import brief
from genstab.road.planning._forecast import Piloted
from genstab.road.planning._plan import Plan, piloted_of
from genstab.states._noise import Noise
from genstab.states._state import State
from genstab.verdict.analysis._report import Report, report_from_record, report_to_record

KINDS: dict[str, type] = {
    "state": State,
    "witness": Design,
    "plan": Plan,
    "counts": Counts,
    "report": Report,
}


def kind_of(value: object) -> str:
    for kind, cls in KINDS.items():
        if isinstance(value, cls):
            return kind
    raise GenstabError(
        f"a {type(value).__name__} cannot be saved; give a state, witness, plan, counts or report"
    )


def to_record(value: Any) -> dict[str, Any]:
    kind = kind_of(value)
    return {**header(kind), **_WRITERS[kind](value)}


def from_record(
    record: dict[str, Any], bit_order: BitOrder, kinds: Sequence[type[Design]] = ()
) -> Any:
    """`kinds` are a user's own classes of design, which the record may be of."""
    refuse_repeats(record, deep=False)
    if (kind := saved_kind(record)) == "counts":
        return counts_from_record(record, bit_order)
    refuse_repeats(record)
    match kind:
        case "state":
            return state_from_record(record)
        case "witness":
            return _witness(record, kinds)
        case "plan":
            return _plan(record, kinds)
        case "report":
            return report_from_record(record)
    raise damaged(f"the type {brief(kind)} is unknown")


def _witness_record(design: Design) -> dict[str, Any]:
    return {"state": state_to_record(design.state), "witness": design_to_record(design)}


def _witness(record: dict[str, Any], kinds: Sequence[type[Design]]) -> Design:
    state = state_from_record(field(record, "state", dict))
    return design_from_record(state, field(record, "witness", dict), kinds)


def _noise_record(noise: Noise) -> dict[str, Any]:
    first, *rest = noise.parts
    record = {"kind": first.kind, "probability": encode_number(first.probability)}
    if first.one_to_zero is not None:
        record["one_to_zero"] = encode_number(first.one_to_zero)
    return record | ({"joined": list(map(_noise_record, rest))} if rest else {})


def _noise(record: Any) -> Noise:
    kind, back = field(record, "kind", str), record.get("one_to_zero")
    second = None if back is None else decode_number(back)
    first = Noise(kind, decode_number(record.get("probability")), one_to_zero=second)
    return sum(map(_noise, record.get("joined", ())), first)


def _plan_record(plan: Plan) -> dict[str, Any]:
    noise = plan.noise
    return {
        "settings": list(plan.settings),
        "shots": list(plan.shots),
        "calibration_shots": plan.calibration_shots,
        "noise": noise and _noise_record(noise),
        **_witness_record(plan.witness),
        **_plan_extras(plan),
    }


def _plan_extras(plan: Plan) -> dict[str, Any]:
    """What only some plans have."""
    extras: dict[str, Any] = {}
    if plan.fidelity_witness is not None:
        extras["fidelity_witness"] = _witness_record(plan.fidelity_witness)["witness"]
    if plan.device is not None:
        extras |= {"device": plan.device, "placement": list(plan.placement)}
    if extras and (piloted := piloted_of(plan)):
        extras |= {"shots_needed": piloted.shots_needed, "piloted": piloted.is_simulated}
    return extras


def _with_extras(plan: Plan, record: dict[str, Any], kinds: Sequence[type[Design]]) -> Plan:
    if "fidelity_witness" in record:
        second = _witness(record | {"witness": record["fidelity_witness"]}, kinds)
        plan = attrs.evolve(plan, fidelity_witness=second)
    if "device" in record:
        placement = tuple(map(str, field(record, "placement", list)))
        plan = attrs.evolve(plan, device=field(record, "device", str), placement=placement)
    if "shots_needed" in record:
        needed = None if record["shots_needed"] is None else field(record, "shots_needed", int)
        plan = attrs.evolve(
            plan,
            pilot=Piloted(
                needed, plan.noise, plan.calibration_shots, field(record, "piloted", bool)
            ),
        )
    return plan


def _plan(record: dict[str, Any], kinds: Sequence[type[Design]]) -> Plan:
    noise = None if record.get("noise") is None else _noise(record["noise"])
    plan = Plan(
        _witness(record, kinds),
        tuple(field(record, "settings", list)),
        field(record, "shots", list),
        noise,
        field(record, "calibration_shots", int),
    )
    if plan.witness._is_drawn_:
        listed, drawn = (list(map(bloch_vectors, p.settings)) for p in (plan, plan.witness))
        if len(listed) != len(drawn) or not np.allclose(listed, drawn, rtol=0, atol=1e-9):
            raise damaged("its settings are not those that its seed draws")
    return _with_extras(plan, record, kinds)


_WRITERS: dict[str, Any] = {
    "state": state_to_record,
    "witness": _witness_record,
    "plan": _plan_record,
    "counts": counts_to_record,
    "report": report_to_record,
}
