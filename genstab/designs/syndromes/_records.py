"""A syndrome witness as plain data. Reading it back checks its certificate again."""

from fractions import Fraction
from typing import Any

from genstab._errors import GenstabError
from genstab.algebra._settings import as_setting
from genstab.designs._arrays import array_from_record, array_to_record
from genstab.designs.syndromes._certificate import Case, Window, WindowCertificate
from genstab.designs.syndromes._witness import SyndromeWitness, parts_of
from genstab.numerics.covering._cover import Cover, ruled_cover
from genstab.states._form import form_of
from genstab.states._state import State
from genstab.witnesses._records import expression_from_record, expression_to_record

_MOST_LISTED = 1000


def to_record(witness: SyndromeWitness) -> dict[str, Any]:
    certificate, cover = parts_of(witness)
    distinct = dict.fromkeys(window.cases for window in certificate.windows)
    number = {cases: index for index, cases in enumerate(distinct)}
    return {
        "name": witness.name,
        "cost": expression_to_record(certificate.cost),
        "threshold": list(certificate.threshold.as_integer_ratio()),
        "order": list(certificate.order),
        "windows": [[number[cases], *generators] for generators, cases in certificate.windows],
        "cases": [[list(case) for case in cases] for cases in distinct],
        "roots": list(map(array_to_record, certificate.roots)),
        "settings": "rule" if cover.rules and cover.size > _MOST_LISTED else list(cover),
    }


def whole_numbers(values: Any) -> tuple[int, ...]:
    if not isinstance(values, list) or not all(type(value) is int for value in values):
        raise TypeError("expected a list of whole numbers")
    return tuple(values)


def from_record(state: State, data: Any) -> SyndromeWitness:
    try:
        cost = expression_from_record(state, data["cost"])
        threshold = Fraction(*whole_numbers(data["threshold"]))
        cases = [tuple(Case(*whole_numbers(case)) for case in row) for row in data["cases"]]
        windows = tuple(
            Window(row[1:], cases[row[0]]) for row in map(whole_numbers, data["windows"])
        )
        order, roots = whole_numbers(data["order"]), tuple(map(array_from_record, data["roots"]))
        name, settings = str(data["name"]), data["settings"]
        listed = None if settings == "rule" else tuple(map(as_setting, settings))
    except (LookupError, TypeError, ZeroDivisionError) as error:
        raise GenstabError(f"the saved witness is damaged ({error!r}); design it again") from None
    if listed is not None and {len(setting) for setting in listed} != {state.num_qubits}:
        raise GenstabError(f"the settings are not for {state.num_qubits} qubits; design it again")
    certificate = WindowCertificate(cost, order, windows, roots, threshold)
    if not cost.value() < threshold == certificate.threshold:
        raise GenstabError(
            "the witness's certificate does not prove its threshold, or the target does not pass "
            "it; design it again"
        )
    cover = ruled_cover(cost) if listed is None else Cover(form_of(state), listed)
    return SyndromeWitness(certificate, cover, name)
