"""A polynomial in projectors, written for a reader."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import sympy

from genstab.algebra._convert import linear_text
from genstab.algebra._pauli import bits

_FROM_A_FLOAT = 5**7
"""A denominator with this factor comes from a long decimal."""


def written(
    terms: Mapping[tuple[int, ...], Any], families: Mapping[str, Sequence[int]], latex: bool
) -> str:
    """A singlet's projector is named by its family, as XX[0], and any other by its generators."""
    names = {
        mask: (family, place)
        for family, masks in families.items()
        if len(family) == 2
        for place, mask in enumerate(masks)
    }

    def factor(check: int) -> str:
        mask = check >> 1
        family, place = names.get(mask, ("", ",".join(map(str, bits(mask)))))
        if latex:
            name = f"P_{{{family}}}^{{({place})}}" if family else f"P_{{{place}}}"
        else:
            name = f"{family or 'P'}[{place}]"
        return f"(1 - {name})" if check & 1 else name

    def number(weight: Any) -> Any:
        decimal = isinstance(weight, Fraction) and weight.denominator % _FROM_A_FLOAT == 0
        return (
            sympy.Float(float(weight)) if decimal and latex else sympy.sympify(weight, strict=True)
        )

    ordered = sorted(terms, key=lambda key: (len(key), key))
    return linear_text([(" ".join(map(factor, key)), number(terms[key])) for key in ordered], latex)
