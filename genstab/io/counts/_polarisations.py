"""Photon coincidences that are listed by polarisation, such as HV, with no setting."""

import itertools
import re
from collections.abc import Mapping

from genstab._errors import GenstabError
from genstab.io.counts._cells import bare
from genstab.measurement._outcomes import brief

READING = {
    "polarisations": "H/V, D/A, R/L are the outcomes 0/1 of Z, X, Y",
    "assumed": "equal exposure and efficiency within a setting",
}
"""The details that a report shows."""

_LETTERS = {"Z": "HV", "X": "DA", "Y": "RL"}
_MEANINGS = {c: (axis, str(bit)) for axis, pair in _LETTERS.items() for bit, c in enumerate(pair)}
_MEANINGS |= {"+": _MEANINGS["D"], "-": _MEANINGS["A"]}


def read_polarisations(cell: str) -> tuple[str, str] | None:
    """The setting and the outcome, if the cell is a polarisation for each photon."""
    letters = re.sub(r"^\||[>⟩]$", "", bare(cell)).upper().replace("−", "-")
    if not letters or not set(letters) <= _MEANINGS.keys():
        return None
    axes, bits = zip(*map(_MEANINGS.__getitem__, letters), strict=True)
    return "".join(axes), "".join(bits)


def check_complete(setting: str, tally: Mapping[str, int]) -> None:
    """With one detector a photon, an outcome that is not listed was never looked for.

    To count it as 0 would make any light look perfectly correlated.
    """
    if len(tally) == 2 ** len(setting):
        return
    outcomes = map("".join, itertools.product("01", repeat=len(setting)))
    absent = next(bits for bits in outcomes if bits not in tally)
    name = "".join(_LETTERS[axis][int(bit)] for axis, bit in zip(setting, absent, strict=True))
    raise GenstabError(
        f"the setting {brief(setting)} has {len(tally)} of its {2 ** len(setting)} polarisations, "
        f"and no row for {brief(name)}; list each, with 0 only if it was measured and never seen, "
        "or remove the rows of that setting"
    )
