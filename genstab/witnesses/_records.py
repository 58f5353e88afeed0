"""A witness as plain data. Reading it back makes the proof again, rule by rule."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import sympy

from genstab._errors import GenstabError
from genstab.algebra._pauli import bits, mask_of
from genstab.algebra._settings import as_setting
from genstab.covering._cover import Cover, ruled_cover
from genstab.states._form import form_of
from genstab.states._projectors import Expression, as_weight, monomial, polynomial, products_of
from genstab.states._state import State
from genstab.witnesses._proof import Proof
from genstab.witnesses._rules import RULES
from genstab.witnesses._witness import Witness


def witness_to_record(witness: Witness, encode_number: Callable[[Any], Any]) -> dict[str, Any]:
    steps = {step: number for number, step in enumerate(witness.proof._steps())}

    def number(value: Any) -> Any:
        return encode_number(sympy.S(value) if isinstance(value, Fraction) else value)

    def encoded(value: Any) -> Any:
        if isinstance(value, Proof):
            return {"step": steps[value]}
        if isinstance(value, Expression):
            return {
                "terms": [
                    [number(weight), [[check & 1, *bits(check >> 1)] for check in key]]
                    for key, weight in products_of(value).items()
                ]
            }
        return value if value is None or isinstance(value, int) else list(map(encoded, value))

    numeric = not witness.state._is_parameterized_() and not witness.bound._parameter_names_()
    return {
        "name": witness.name,
        "assumed_alpha": witness._assumed and number(witness._assumed.upper),
        "proof": [{"rule": step._rule, "arguments": encoded(step._arguments)} for step in steps],
        "settings": None
        if not numeric
        else "rule"
        if witness._cover.rules
        else [*witness.settings],
    }


def witness_from_record(state: State, data: Any, decode_number: Callable[[Any], Any]) -> Witness:
    steps: list[Proof] = []

    def check(parity: int, *generators: int) -> int:
        if parity not in (0, 1) or not all(0 <= g < state.num_qubits for g in generators):
            raise GenstabError("the proof names a generator that the state lacks; design it again")
        return mask_of(generators) << 1 | parity

    def decoded(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(decoded, value))
        if not isinstance(value, dict):
            return value
        if "step" in value:
            return steps[value["step"]]
        return polynomial(
            state,
            (
                (monomial(check(*entry) for entry in checks), as_weight(decode_number(weight)))
                for weight, checks in value["terms"]
            ),
        )

    try:
        for step in data["proof"]:
            steps.append(RULES[step["rule"]](*decoded(step["arguments"])))
        alpha, settings = data["assumed_alpha"], data["settings"]
        if alpha is not None:
            alpha = alpha if isinstance(alpha := decode_number(alpha), float) else as_weight(alpha)
        witness = Witness(steps[-1], alpha, str(data["name"]))
        if settings is None:
            return witness
        if settings == "rule":
            return witness._measured_by(ruled_cover(witness.bound))
        listed = tuple(map(as_setting, settings))
    except (AttributeError, KeyError, IndexError, TypeError) as error:
        raise GenstabError(f"the witness's proof is damaged ({error!r}); design it again") from None
    if any(len(setting) != state.num_qubits for setting in listed):
        raise GenstabError(f"a setting is not for {state.num_qubits} qubits; design it again")
    return witness._measured_by(Cover(form_of(state), listed))
