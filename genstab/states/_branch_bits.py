"""Classical bits that depend on measurements, as exact Boolean functions of their results."""

from __future__ import annotations

import functools
import itertools
import operator
from collections import Counter
from typing import TypeAlias

import attrs

from genstab._errors import GenstabError, LimitError

MAX_PRODUCTS = 2**16
"""Comparing a register of n measured bits with a number takes up to 2ⁿ terms. A parity takes n."""


@attrs.frozen
class Bit:
    """A sum modulo 2 of products of results. Each term is a mask of measurements, and 0 is 1."""

    terms: frozenset[int]

    @classmethod
    def result(cls, measurement: int) -> Bit:
        return cls(frozenset([1 << measurement]))

    @property
    def measurement(self) -> int | None:
        """The measurement whose result this simply is, if there is one."""
        term = min(self.terms) if len(self.terms) == 1 else 0
        return term.bit_length() - 1 if term.bit_count() == 1 else None

    def __xor__(self, other: Bit) -> Bit:
        return Bit(self.terms ^ other.terms)

    def __and__(self, other: Bit) -> Bit:
        if ONE in (self, other):
            return other if self == ONE else self
        if len(self.terms) * len(other.terms) > MAX_PRODUCTS:
            raise LimitError(
                "a condition on measured bits is too large to follow; test fewer bits at a time, "
                "or their parity with ^"
            )
        products = Counter(a | b for a in self.terms for b in other.terms)
        return Bit(frozenset(term for term, times in products.items() if times % 2))

    def __or__(self, other: Bit) -> Bit:
        return self ^ other ^ (self & other)

    def __invert__(self) -> Bit:
        return self ^ ONE


ZERO, ONE = Bit(frozenset()), Bit(frozenset([0]))

Word: TypeAlias = tuple[Bit, ...]
"""A register or an unsigned number, with its least significant bit first."""

_BITWISE = {"^": operator.xor, "&": operator.and_, "|": operator.or_}


def word_of(number: int) -> Word:
    if number < 0:
        raise GenstabError(f"measured bits meet the negative number {number}; use unsigned ones")
    return tuple(ONE if digit == "1" else ZERO for digit in reversed(f"{number:b}"))


def number_of(word: Word) -> int | None:
    """The word's value, if no measurement has a say in it."""
    if any(bit not in (ZERO, ONE) for bit in word):
        return None
    return sum(1 << place for place, bit in enumerate(word) if bit == ONE)


def is_nonzero(word: Word) -> Bit:
    return functools.reduce(operator.or_, word, ZERO)


def unary(symbol: str, word: Word) -> Word:
    if symbol == "-":
        raise _unsupported(symbol)
    return (~is_nonzero(word),) if symbol == "!" else tuple(~bit for bit in word)


def binary(symbol: str, left: Word, right: Word) -> Word:
    """The operators of C that feed-forward needs."""
    pairs = itertools.zip_longest(left, right, fillvalue=ZERO)
    if symbol in _BITWISE:
        return tuple(itertools.starmap(_BITWISE[symbol], pairs))
    if symbol in ("&&", "||"):
        return (_BITWISE[symbol[0]](is_nonzero(left), is_nonzero(right)),)
    if symbol in ("==", "!="):
        same = functools.reduce(operator.and_, (~(a ^ b) for a, b in pairs), ONE)
        return (same if symbol == "==" else ~same,)
    if symbol in ("<<", ">>") and (places := number_of(right)) is not None:
        zeros = (ZERO,) * min(places, len(left))
        return (zeros + left)[: len(left)] if symbol == "<<" else left[places:] + zeros
    raise _unsupported(symbol)


def _unsupported(symbol: str) -> GenstabError:
    return GenstabError(
        f"genstab does not follow measured bits through {symbol}; combine them with "
        "^ & | ! == and !="
    )
