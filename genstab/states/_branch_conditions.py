"""Cirq's and Qiskit's classical conditions, as functions of measured bits."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import cirq
import sympy

from genstab._errors import GenstabError
from genstab.algebra._libraries import is_from
from genstab.states._branch_bits import Bit, Word, binary, is_nonzero, number_of, unary, word_of

_SYMPY_OPERATORS = {sympy.Xor: "^", sympy.And: "&", sympy.Or: "|"}
_QISKIT_OPERATORS = {"BIT_NOT": "~", "BIT_AND": "&", "BIT_OR": "|", "BIT_XOR": "^"}
_QISKIT_OPERATORS |= {"LOGIC_NOT": "!", "LOGIC_AND": "&&", "LOGIC_OR": "||"}
_QISKIT_OPERATORS |= {"EQUAL": "==", "NOT_EQUAL": "!=", "SHIFT_LEFT": "<<", "SHIFT_RIGHT": ">>"}


def cirq_condition(condition: cirq.Condition, records: Mapping[str, Sequence[Word]]) -> Bit:
    """`records` has each key's results so far. A key's last qubit is its least significant."""

    def read(key: object, index: int = -1) -> Word:
        if not -len(results := records.get(str(key), ())) <= index < len(results):
            raise GenstabError(f"a gate depends on {str(key)!r:.40} before that key is measured")
        return results[index]

    if isinstance(condition, cirq.KeyCondition):
        return is_nonzero(read(condition.key, condition.index))
    if isinstance(condition, cirq.BitMaskKeyCondition):
        word = read(condition.key, condition.index)
        if condition.bitmask is not None:
            word = binary("&", word, word_of(condition.bitmask))
        symbol = "==" if condition.equal_target else "!="
        return binary(symbol, word, word_of(condition.target_value))[0]
    if isinstance(condition, cirq.SympyCondition):
        return is_nonzero(_sympy_word(condition.expr, read))
    raise _unsupported(condition)


def _sympy_word(formula: Any, read: Callable[[object], Word]) -> Word:
    if isinstance(formula, sympy.Symbol):
        return read(formula)
    if isinstance(formula, sympy.Integer):
        return word_of(int(formula))
    if isinstance(formula, sympy.Indexed):
        word, place = read(formula.base)[::-1], formula.indices[0]
        if place.is_Integer and -len(word) <= place < len(word):
            return (word[int(place)],)
    elif type(formula) in (sympy.Eq, sympy.Ne, sympy.Not, *_SYMPY_OPERATORS):
        parts = [_sympy_word(part, read) for part in formula.args]
        if isinstance(formula, sympy.Eq | sympy.Ne):
            return binary(formula.rel_op, *parts)
        if isinstance(formula, sympy.Not):
            return unary("!", *parts)
        combine = functools.partial(binary, _SYMPY_OPERATORS[type(formula)])
        return functools.reduce(combine, [(is_nonzero(part),) for part in parts])
    raise _unsupported(formula)


def qiskit_word(node: Any, read: Callable[[Any], Word]) -> Word:
    """A condition or an expression. `read` gives what a bit, register or variable holds."""
    if isinstance(node, tuple):
        return binary("==", read(node[0]), word_of(int(node[1])))
    if is_from(node, "qiskit", "Var"):
        return read(node.var)
    if is_from(node, "qiskit", "Value") and isinstance(node.value, int):
        return _as_type(word_of(node.value), node.type)
    if is_from(node, "qiskit", "Cast") and is_from(node.type, "qiskit", "Bool", "Uint"):
        return _as_type(qiskit_word(node.operand, read), node.type)
    if is_from(node, "qiskit", "Index"):
        word, place = qiskit_word(node.target, read), number_of(qiskit_word(node.index, read))
        if place is not None and place < len(word):
            return (word[place],)
    elif symbol := _QISKIT_OPERATORS.get(getattr(getattr(node, "op", None), "name", "")):
        if is_from(node, "qiskit", "Unary"):
            return unary(symbol, qiskit_word(node.operand, read))
        return binary(symbol, qiskit_word(node.left, read), qiskit_word(node.right, read))
    raise _unsupported(node)


def _as_type(word: Word, kind: Any) -> Word:
    if is_from(kind, "qiskit", "Bool"):
        return (is_nonzero(word),)
    return (word + word_of(0) * int(kind.width))[: int(kind.width)]


def _unsupported(condition: object) -> GenstabError:
    return GenstabError(
        f"genstab does not follow the condition {condition!s:.60}; combine measured bits with "
        "xor, and, or, not and equality"
    )
