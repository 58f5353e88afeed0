"""OpenQASM 3's type `angle`, whose arithmetic wraps at 2π."""

import math
from typing import Any, NamedTuple

import sympy

from genstab._errors import GenstabError

_SLACK = 1e-12
"""Round-off in radians. Three thirds of a turn are 0, and not just under 2π."""

_FINE_STEP = 1e-5
"""To leave out rounding to steps this fine, as an angle[20] has, moves a fidelity by 10⁻¹¹."""

_FLOAT_BITS = 40
"""An angle of more bits has steps that are within a few times the round-off, and is not rounded."""


class AngleValue(NamedTuple):
    """Radians from 0 up to 2π, or a formula of the inputs.

    It is `unwrapped` if it is right only up to whole turns: a formula cannot be wrapped, and the
    language leaves open whether arithmetic with a float is.
    """

    radians: Any
    size: int | None
    unwrapped: bool = False


def as_angle(radians: Any, size: int | None) -> AngleValue:
    """The nearest value that the type holds."""
    if isinstance(radians, sympy.Basic):
        if _step(size) > _FINE_STEP:
            raise GenstabError(f"an input is rounded to an angle[{size}]; declare both as float")
        return AngleValue(radians, size, unwrapped=True)
    if step := _step(size):
        radians = round(radians / step) * step
    radians %= math.tau
    return AngleValue(0.0 if math.tau - radians < _SLACK else radians, size)


def radians_of(angle: AngleValue) -> Any:
    """The number, for a use in which a whole turn makes a difference."""
    if angle.unwrapped:
        raise GenstabError(
            f"the angle {angle.radians} may wrap at 2π, and here that matters; declare its "
            "variables as float"
        )
    return angle.radians


def angle_arithmetic(symbol: str, left: Any, right: Any) -> AngleValue | None:
    """The operations that the language defines on angles; None for any other."""
    if symbol == "*" and isinstance(left, int):
        left, right = right, left
    if not isinstance(left, AngleValue):
        return None
    if isinstance(right, AngleValue) and symbol in ("+", "-"):
        size = max(left.size, right.size) if left.size and right.size else None
        total = left.radians + right.radians if symbol == "+" else left.radians - right.radians
        return _result(total, size)
    if not isinstance(right, int):
        return None
    if symbol in ("<<", ">>") and 0 <= right <= _FLOAT_BITS:
        symbol, right = "*" if symbol == "<<" else "/", 2**right
    if symbol == "*":
        return _result(left.radians * right, left.size)
    if symbol != "/" or right <= 0:
        return None
    radians, step = radians_of(left), _step(left.size)
    if step and not isinstance(radians, sympy.Basic):
        return AngleValue(round(radians / step) // right * step, left.size)
    return AngleValue(radians / right, left.size)


def mixed_result(symbol: str, left: Any, right: Any, radians: Any) -> AngleValue:
    """An angle with a float, which tools may or may not wrap and round as an angle."""
    size = (left if isinstance(left, AngleValue) else right).size
    if isinstance(radians, sympy.Basic):
        factors = [value for value in (left, right) if isinstance(value, float)]
        shrinks = symbol == "*" and factors and 0 <= factors[0] <= 1
        if shrinks or (symbol == "/" and isinstance(right, float) and right >= 1):
            return AngleValue(radians, size)
        return AngleValue(radians, size, unwrapped=True)
    if (step := _step(size)) > _FINE_STEP and abs(math.remainder(radians, step)) > _SLACK:
        raise GenstabError(
            f"{symbol} between an angle and a float gives {radians:.6g}, which tools may or may "
            f"not round to an angle[{size}]; declare both as angle, or both as float"
        )
    return AngleValue(radians, size, unwrapped=not 0 <= radians < math.tau - _SLACK)


def _result(radians: Any, size: int | None) -> AngleValue:
    if isinstance(radians, sympy.Basic) and radians.free_symbols:
        return AngleValue(radians, size, unwrapped=True)
    return as_angle(float(radians), size)


def _step(size: int | None) -> float:
    return math.tau / 2**size if size and size <= _FLOAT_BITS else 0.0
