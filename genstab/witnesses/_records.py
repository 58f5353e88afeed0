"""Expressions, proofs and witnesses as plain data. Reading makes a proof again, rule by rule."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeAlias

import cirq
import sympy

from genstab._errors import GenstabError
from genstab.algebra._pauli import bits, mask_of
from genstab.designs._record import Record, distrusting
from genstab.numerics.covering._cover import Cover, ruled_cover
from genstab.states._form import form_of
from genstab.states._generic import generic_expression
from genstab.states._projectors import Expression, as_weight, monomial, polynomial, products_of
from genstab.states._state import State
from genstab.witnesses._proof import Proof, require_proof
from genstab.witnesses._rules import RULES
from genstab.witnesses._witness import Witness, with_settings

Codec: TypeAlias = Callable[[Any], Any]
"""Writes a number as plain data, or reads it back."""


def _as_fraction(number: Any) -> str:
    if not isinstance(number, sympy.Rational):
        raise GenstabError(f"cannot save the coefficient {number}; use a rational one")
    return str(number)


def _from_fraction(text: Any) -> Fraction:
    numerator, _, denominator = text.partition("/")
    return Fraction(int(numerator), int(denominator or 1))


def _number(value: Any, encode: Codec) -> Any:
    return encode(sympy.S(value) if isinstance(value, Fraction) else value)


def expression_to_record(expression: Expression, encode: Codec = _as_fraction) -> dict[str, Any]:
    return {
        "terms": [
            [_number(weight, encode), [[check & 1, *bits(check >> 1)] for check in key]]
            for key, weight in products_of(expression).items()
        ]
    }


def expression_from_record(state: State, data: Any, decode: Codec = _from_fraction) -> Expression:
    def check(parity: int, *generators: int) -> int:
        if parity not in (0, 1) or not all(0 <= g < state.num_qubits for g in generators):
            raise GenstabError("the proof names a generator that the state lacks; design it again")
        return mask_of(generators) << 1 | parity

    with distrusting():
        terms = [
            (monomial(check(*entry) for entry in checks), as_weight(decode(weight)))
            for weight, checks in data["terms"]
        ]
        return polynomial(state, terms)


def proof_to_record(proof: Proof, encode: Codec = _as_fraction) -> list[dict[str, Any]]:
    steps = {step: number for number, step in enumerate(proof._steps())}

    def encoded(value: Any) -> Any:
        if isinstance(value, Proof):
            return {"step": steps[value]}
        if isinstance(value, Expression):
            return expression_to_record(value, encode)
        return value if value is None or isinstance(value, int) else list(map(encoded, value))

    return [{"rule": step._rule, "arguments": encoded(step._arguments)} for step in steps]


def proof_from_record(state: State, data: Any, decode: Codec = _from_fraction) -> Proof:
    """The proof, checked again. The caller must still check that it proves what is needed."""
    steps: list[Proof] = []

    def decoded(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(decoded, value))
        if not isinstance(value, dict):
            return value
        if "step" in value:
            return steps[value["step"]]
        return expression_from_record(state, value, decode)

    with distrusting():
        for step in data:
            steps.append(RULES[step["rule"]](*decoded(step["arguments"])))
        require_proof(steps[-1])
        return steps[-1]


def witness_to_record(witness: Witness, encode: Codec) -> dict[str, Any]:
    open_ended = witness._given is None and cirq.is_parameterized(witness.bound)
    return {
        "name": witness.name,
        "assumed_alpha": witness._assumed and _number(witness._assumed.upper, encode),
        "proof": proof_to_record(witness.proof, encode),
        "settings": None if open_ended else "rule" if witness._cover.rules else [*witness.settings],
    }


def witness_from_record(state: State, data: Any, decode: Codec) -> Witness:
    with distrusting():
        proof = proof_from_record(state, data["proof"], decode)
        alpha, settings = data["assumed_alpha"], data["settings"]
        witness = Witness(proof, None if alpha is None else decode(alpha), str(data["name"]))
        if settings is None:
            return witness
        bound = generic_expression(witness.bound)
        if settings == "rule":
            return with_settings(witness, ruled_cover(bound))
        listed = Record(settings, "settings").settings(state.num_qubits)
    return with_settings(witness, Cover(form_of(bound.state), listed))
