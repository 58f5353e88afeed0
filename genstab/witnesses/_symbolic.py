"""A witness's α and mean while symbols have no values. No verdict takes either."""

import numbers
from collections.abc import Set
from fractions import Fraction
from typing import Any, NoReturn

import attrs
import cirq
import sympy

from genstab._errors import GenstabError
from genstab.algebra._numbers import as_coefficient, is_symbolic, symbol_names, unresolved
from genstab.entanglement._alpha import Alpha, assume
from genstab.states._noise import Noise, effect_of
from genstab.states._projectors import Expression, as_weight, resolved_weight
from genstab.states._shrunk import shrunk_mean
from genstab.states._state import State

_HALF = Fraction(1, 2)


@attrs.frozen
class SymbolicAlpha(Alpha):
    """An α that waits for values: `upper` is a symbol, or what a user assumed."""

    waits_for: frozenset[str] = attrs.field(kw_only=True)

    @property
    def threshold(self) -> NoReturn:
        raise unresolved(self.waits_for)

    def __str__(self) -> str:
        if self.assumed:
            return f"α ≤ {self.upper}, assumed"
        names = ", ".join(sorted(self.waits_for))
        return f"α = {self.upper}, a symbol; resolve {names} to have it proved"


def unknown_alpha(names: Set[str]) -> Alpha:
    """The symbol α, under a name that is none of these."""
    name = "alpha"
    while name in names:
        name += "_0"
    symbol = sympy.Symbol(name)
    return SymbolicAlpha(_HALF, symbol, (), False, False, "symbol", waits_for=frozenset(names))


def assumed_alpha(state: State, value: Any) -> Alpha:
    """A user's α. It is held against the state's cuts as soon as both are numbers."""
    if isinstance(value, sympy.Expr) and not is_symbolic(value):
        value = as_weight(value) if value.is_Rational else as_coefficient(value.evalf())
    names = frozenset(cirq.parameter_names(state)) | symbol_names([value])
    if not names:
        return assume(state, value)
    if not is_symbolic(value):
        if isinstance(value, bool) or not (isinstance(value, numbers.Real) and _HALF <= value <= 1):
            raise GenstabError(
                f"α is a fidelity, and cannot be {value!r}; give a number from 1/2 to 1, or a "
                "sympy formula"
            )
        value = as_weight(value) if isinstance(value, numbers.Rational) else float(value)
    return SymbolicAlpha(_HALF, value, (), False, True, "assumed", waits_for=names)


def resolved_alpha(alpha: Alpha, resolver: cirq.ParamResolver, recursive: bool) -> Any:
    """The assumed number or formula, with the resolver's values in it."""
    return resolved_weight(alpha.upper, resolver, recursive)


def symbolic_mean(expression: Expression, noise: Noise) -> Any:
    """tr(ρ·expression) as a formula, for a state or coefficients with symbols."""
    effect = effect_of(noise)
    local = any(part.kind != "white" for part in noise.parts)
    value = shrunk_mean(expression, effect.contrast) if local else sympy.S(expression.value())
    return sympy.expand(effect.whitened(value, sympy.S(expression.mean())))
