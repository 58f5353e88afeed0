"""Numeric stand-ins for symbolic values, at angles where no term vanishes by chance.

They only choose families and settings. No proof and no α is taken from them.
"""

import math
from collections.abc import Iterable

import cirq
import numpy as np

from genstab.states._form import form_of
from genstab.states._projectors import Expression, resolved_on
from genstab.states._state import State, unframed

_GOLDEN = (math.sqrt(5) - 1) / 2


def _generic_values(names: Iterable[str]) -> cirq.ParamResolver:
    spread = ((name, place * _GOLDEN % 1) for place, name in enumerate(sorted(names), start=1))
    return cirq.ParamResolver({name: 0.3 + 0.15 * share for name, share in spread})


def generic_state(state: State) -> State:
    """The state with generic numbers for its symbols; itself if it has none."""
    return cirq.resolve_parameters(state, _generic_values(cirq.parameter_names(state)))


def generic_expression(expression: Expression) -> Expression:
    """An expression with no symbols, whose settings measure this one at all of its values."""
    if not (names := cirq.parameter_names(expression)):
        return expression
    state = generic_state(expression.state)
    if state is not expression.state:
        # Axes that follow the last rotations would suit this one angle only.
        frames = form_of(state).frames
        state = unframed(state, [q for q, frame in enumerate(frames) if (frame != np.eye(2)).any()])
    return resolved_on(state, expression, _generic_values(names), recursive=False)
