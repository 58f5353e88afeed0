"""What OpenQASM's standard gates and parameter formulas mean."""

import ast
import functools
import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import cirq
import sympy

from genstab._errors import GenstabError
from genstab.measurement._outcomes import brief

MAX_FORMULA_LENGTH = 500


class Standard(NamedTuple):
    """A gate of qelib1.inc or stdgates.inc, up to a global phase."""

    num_parameters: int
    num_qubits: int
    operations: Callable[..., cirq.OP_TREE]  # of the parameters, then the qubits


def _turns(angle: Any) -> Any:
    return angle / (sympy.pi if isinstance(angle, sympy.Basic) else math.pi)


def _fixed(gate: cirq.Gate) -> Standard:
    return Standard(0, cirq.num_qubits(gate), gate.on)


def _power(gate: cirq.Gate) -> Standard:
    return Standard(1, cirq.num_qubits(gate), lambda t, *qubits: (gate ** _turns(t)).on(*qubits))


def _controlled(rotation: Callable[[Any], cirq.Gate]) -> Standard:
    return Standard(1, 2, lambda angle, a, b: cirq.ControlledGate(rotation(angle)).on(a, b))


def _u(theta: Any, phi: Any, lam: Any, qubit: cirq.Qid) -> cirq.Operation:
    return cirq.PhasedXZGate(
        x_exponent=_turns(theta),
        z_exponent=_turns(phi) + _turns(lam),
        axis_phase_exponent=0.5 - _turns(lam),
    ).on(qubit)


def _cu(theta: Any, phi: Any, lam: Any, gamma: Any, a: cirq.Qid, b: cirq.Qid) -> cirq.OP_TREE:
    # Under a control theta has period 4 pi, so it must not be reduced as it may be in `_u`.
    return [
        cirq.CZ(a, b) ** _turns(lam),
        cirq.ControlledGate(cirq.ry(theta)).on(a, b),
        cirq.CZ(a, b) ** _turns(phi),
        cirq.Z(a) ** _turns(gamma),
    ]


def _rccx(a: cirq.Qid, b: cirq.Qid, c: cirq.Qid) -> cirq.OP_TREE:
    """Where a is 1, this is Z on c if b is 0, and Y on c if b is 1."""
    return [cirq.CZ(a, c), cirq.CCX(a, b, c), cirq.CZ(a, b) ** 0.5]


STANDARD: dict[str, Standard] = {
    name: gate
    for names, gate in {
        "id": _fixed(cirq.I),
        "x": _fixed(cirq.X),
        "y": _fixed(cirq.Y),
        "z": _fixed(cirq.Z),
        "h": _fixed(cirq.H),
        "s": _fixed(cirq.S),
        "sdg": _fixed(cirq.S**-1),
        "t": _fixed(cirq.T),
        "tdg": _fixed(cirq.T**-1),
        "sx": _fixed(cirq.X**0.5),
        "sxdg": _fixed(cirq.X**-0.5),
        "cx cnot": _fixed(cirq.CNOT),
        "cy": _fixed(cirq.ControlledGate(cirq.Y)),
        "cz": _fixed(cirq.CZ),
        "ch": _fixed(cirq.ControlledGate(cirq.H)),
        "csx": _fixed(cirq.CNOT**0.5),
        "swap": _fixed(cirq.SWAP),
        "iswap": _fixed(cirq.ISWAP),
        "ccx": _fixed(cirq.CCX),
        "ccz": _fixed(cirq.CCZ),
        "cswap": _fixed(cirq.CSWAP),
        "c3x": _fixed(cirq.ControlledGate(cirq.X, num_controls=3)),
        "c4x": _fixed(cirq.ControlledGate(cirq.X, num_controls=4)),
        "c3sqrtx": _fixed(cirq.ControlledGate(cirq.X**0.5, num_controls=3)),
        "rccx": Standard(0, 3, _rccx),
        "rx": _power(cirq.X),
        "ry": _power(cirq.Y),
        "rz p u1 phase": _power(cirq.Z),
        "rxx": _power(cirq.XX),
        "ryy": _power(cirq.YY),
        "rzz": _power(cirq.ZZ),
        "cp cu1 cphase": _power(cirq.CZ),
        "crx": _controlled(cirq.rx),
        "cry": _controlled(cirq.ry),
        "crz": _controlled(cirq.rz),
        "u0": Standard(1, 1, lambda _, qubit: cirq.I(qubit)),
        "u2": Standard(2, 1, functools.partial(_u, math.pi / 2)),
        "u u3": Standard(3, 1, _u),
        "r": Standard(2, 1, lambda t, p, qubit: _u(t, p - math.pi / 2, math.pi / 2 - p, qubit)),
        "cu3": Standard(3, 2, lambda t, p, lam, a, b: _cu(t, p, lam, 0.0, a, b)),
        "cu": Standard(4, 2, _cu),
        "gphase": Standard(1, 0, lambda _: ()),
    }.items()
    for name in names.split()
}

_CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e}
_FUNCTIONS = {name: name for name in ("sin", "cos", "tan", "exp", "log", "sqrt")}
_FUNCTIONS |= {f"{arc}{name}": f"a{name}" for arc in ("a", "arc") for name in ("sin", "cos", "tan")}
_FUNCTIONS["ln"] = "log"
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_WORD = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)|\w+")


def evaluate(formulas: str, scope: Mapping[str, Any]) -> list[Any]:
    """The values of comma-separated formulas. Python's parser finds their trees; none is run."""

    def value(node: ast.AST) -> Any:
        match node:
            case ast.Constant(value=float(number)):
                return number
            case ast.Name(id=name):
                return scope[name[1:]] if name[1:] in scope else _CONSTANTS[name[1:].lower()]
            case ast.UnaryOp(op=op, operand=operand):
                return _OPERATORS[type(op)](value(operand))
            case ast.BinOp(left=left, op=op, right=right):
                return _OPERATORS[type(op)](value(left), value(right))
            case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]):
                module = sympy if isinstance(inner := value(argument), sympy.Basic) else math
                return getattr(module, _FUNCTIONS[name[1:]])(inner)
        raise SyntaxError

    try:
        values = [value(tree) for tree in _trees(formulas)]
        if all(isinstance(v, sympy.Basic) or math.isfinite(v) for v in values):
            return values
    except (SyntaxError, LookupError, ArithmeticError, ValueError, TypeError, RecursionError):
        pass
    raise GenstabError(
        f"the parameters {brief(formulas)} are not finite real formulas of up to "
        f"{MAX_FORMULA_LENGTH} characters; use numbers, pi, + - * / ^ and elementary functions"
    )


@functools.lru_cache(maxsize=1024)
def _trees(formulas: str) -> list[ast.expr]:
    if len(formulas) > MAX_FORMULA_LENGTH or re.search(r"[^\w\s.,+*/^()-]", formulas):
        raise SyntaxError
    # Floats keep powers bounded, and the underscore keeps `lambda` from being a keyword.
    text = _WORD.sub(lambda m: repr(float(m[1])) if m[1] else f"_{m[0]}", formulas)
    tree = ast.parse(f"[{text.replace('^', '**')}]", mode="eval").body
    assert isinstance(tree, ast.List)
    return tree.elts
