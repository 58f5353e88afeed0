"""The values of options, from their text."""

import argparse
import re
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction

_DECIMAL = r"(\d{1,30}\.?\d{0,30}|\.\d{1,30})([eE][+-]?\d{1,2})?"


def whole(least: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        digits = re.sub(r"(?<=\d)[_,](?=\d{3}(?!\d))", "", text)
        number = Decimal(digits) if re.fullmatch(_DECIMAL, digits) else None
        if number is None or number != int(number) or number < least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of {least} or more")
        return int(number)

    return read


def number(text: str) -> Fraction | None:
    """A decimal or a fraction such as 5/8, exactly; None if the text is neither."""
    if re.fullmatch(rf"[+-]?({_DECIMAL}|\d{{1,30}}/[1-9]\d{{0,30}})", text):
        return Fraction(text)
    return None


def share(*, zero: bool = False, one: bool = False) -> Callable[[str], Fraction]:
    def read(text: str) -> Fraction:
        value = number(text)
        if value is None or not (0 < value < 1 or (zero and value == 0) or (one and value == 1)):
            raise argparse.ArgumentTypeError(f"{text!r} is not a number between 0 and 1")
        return value

    return read


def seconds(text: str) -> float:
    if (value := number(text)) is None or value <= 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number of seconds")
    return float(value)


def degrees(text: str) -> float:
    if (value := number(text)) is None or value < 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of degrees from 0 up")
    return float(value)


def path(text: str) -> str:
    if not text:
        raise argparse.ArgumentTypeError("the name is empty")
    return text


def placement(text: str) -> list[tuple[int, int]]:
    qubit = r"q?\(?\s*(\d{1,4})\s*[,_]\s*(\d{1,4})\s*\)?"
    if not re.fullmatch(r"[\s,;]*", re.sub(qubit, "", text)) or not re.search(qubit, text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of row,column, as in '4,5 4,6'")
    return [(int(row), int(column)) for row, column in re.findall(qubit, text)]


def words(text: str) -> list[str]:
    return re.split(r"[\s,;]+", text.strip())


def numbers(text: str) -> list[int]:
    return list(map(whole(0), words(text)))


def checks(text: str) -> dict[int, int]:
    found = [re.fullmatch(r"([0-9]{1,6})=([01])", word) for word in words(text)]
    checks = {int(match[1]): int(match[2]) for match in found if match}
    if len(checks) < len(found):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of qubit=bit, as in 4=0,5=1")
    return checks
