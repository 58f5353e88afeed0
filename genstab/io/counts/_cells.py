"""Settings, counts and outcomes as people and spreadsheets spell them."""

import re
from decimal import Decimal

from genstab._errors import GenstabError
from genstab.algebra._settings import Setting, as_setting
from genstab.io._json import parse_json
from genstab.measurement._outcomes import as_count, as_outcome, brief

SPREADSHEET_DIGITS = 15
"""A spreadsheet keeps this many digits of a number, and turns the rest into zeros."""

_GROUPED = r"[1-9]\d{0,2}(%s\d{3})+(\.0+)?"


def bare(cell: str) -> str:
    """Without spaces, and without the ="..." or '... that keeps a spreadsheet's cell as text."""
    return "".join(cell.split()).removeprefix("=").strip("\"'")


def read_setting(cell: str) -> Setting:
    text = bare(cell)
    if not text.startswith(("[", "(")):
        return as_setting(text, unread=True)
    try:
        axes = parse_json(text.replace("(", "[").replace(")", "]").replace(",]", "]"))
    except GenstabError:
        raise GenstabError(
            f"the setting {brief(cell)} is not a list of Bloch vectors; "
            'write "[[x, y, z], ...]", in quotes'
        ) from None
    return as_setting(axes, unread=True)


def read_count(cell: str, *, comma_groups: bool = False) -> int:
    """A whole number. With `comma_groups`, a comma cannot be a decimal sign."""
    text = bare(cell).replace("−", "-")
    if re.fullmatch(_GROUPED % ("[,'’_]" if comma_groups else "['’_]"), text):
        text = re.sub("[,'’_]", "", text)
    elif re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}(\1\d{3})+", text):
        text = re.sub("[.,]", "", text)
    elif re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
        raise GenstabError(
            f"the count {brief(cell)} could have a decimal sign or a thousands separator; "
            "write whole numbers of shots, in digits alone"
        )
    if text.endswith("%"):
        raise GenstabError(
            f"the count {brief(cell)} is a percentage, and frequencies without shot numbers have "
            "no error bar; give the number of shots that gave each outcome"
        )
    if not re.fullmatch(r"[+-]?(\d{1,40}[.,]?\d{0,40}|[.,]\d{1,40})([eE][+-]?\d{1,3})?", text):
        cause = f"the count {brief(cell)} is not a number" if text else "the count is missing"
        raise GenstabError(f"{cause}; give a whole number of shots")
    number = Decimal(text.replace(",", "."))
    _, digits, exponent = number.as_tuple()
    if len(digits) > 1 and int(exponent) > 0:
        raise GenstabError(
            f"the count {brief(cell)} was rounded by a spreadsheet; save it with all its digits"
        )
    return as_count(int(number) if number == int(number) else float(number))


def read_outcome(cell: str, num_qubits: int) -> str:
    """The bits, which may be too few if they could be a number that lost its leading zeros."""
    text = bare(cell).removeprefix("0b")
    if re.fullmatch(r"[\d.,]+[eE]\+?\d+", text):
        raise GenstabError(
            f"a spreadsheet turned the outcome into the number {brief(cell)} and lost its bits; "
            "export the original again, with that column as text"
        )
    if not text:
        raise GenstabError("the outcome is missing; mend or remove the row")
    if (number := re.fullmatch(r"(0|1[01]*)([.,]0{1,2})?", text)) and len(number[1]) <= num_qubits:
        return number[1]
    return as_outcome(text, num_qubits)
